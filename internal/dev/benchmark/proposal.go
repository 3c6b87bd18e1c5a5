//go:build cgo

package main

import (
	"fmt"
	"strconv"

	"github.com/bytecodealliance/wasmtime-go/v48"
)

// proposalTrees is binary trees with the WasmGC proposal's structs, which the engine collects.
const proposalTrees = `(module
	(type $node (struct (field (ref null $node)) (field (ref null $node))))
	(global $kept (mut (ref null $node)) (ref.null $node))
	(func $build (param $depth i32) (result (ref $node))
		(if (i32.eqz (local.get $depth)) (then (return (struct.new_default $node))))
		(local.set $depth (i32.sub (local.get $depth) (i32.const 1)))
		(struct.new $node (call $build (local.get $depth)) (call $build (local.get $depth))))
	(func $count (param $n (ref null $node)) (result i32)
		(if (ref.is_null (struct.get $node 0 (local.get $n))) (then (return (i32.const 1))))
		(i32.add (i32.const 1) (i32.add (call $count (struct.get $node 0 (local.get $n))) (call $count (struct.get $node 1 (local.get $n))))))
	(func (export "trees") (param $trees i32) (param $depth i32) (result i32) (local $nodes i32)
		(loop
			(local.set $nodes (i32.add (local.get $nodes) (call $count (call $build (local.get $depth)))))
			(br_if 0 (local.tee $trees (i32.sub (local.get $trees) (i32.const 1)))))
		(local.get $nodes))
	(func (export "keep") (param i32) (global.set $kept (call $build (local.get 0))))
	(func (export "kept") (result i32) (call $count (global.get $kept))))`

func init() { peers["proposal"] = runProposal }

func runProposal(args []string) error {
	most, err := strconv.Atoi(args[0])
	if err != nil {
		return err
	}
	config := wasmtime.NewConfig()
	config.SetWasmFunctionReferences(true)
	config.SetWasmGC(true)
	store := wasmtime.NewStore(wasmtime.NewEngineWithConfig(config))
	binary, err := wasmtime.Wat2Wasm(proposalTrees)
	if err != nil {
		return err
	}
	module, err := wasmtime.NewModule(store.Engine, binary)
	if err != nil {
		return err
	}
	instance, err := wasmtime.NewInstance(store, module, nil)
	call := func(name string, args ...any) (result any) {
		if err == nil {
			result, err = instance.GetFunc(store, name).Call(store, args...)
		}
		return result
	}
	fmt.Printf("stretch tree of depth %d\t check: %d\n", most+1, call("trees", 1, most+1))
	call("keep", most)
	for depth := 4; depth <= most; depth += 4 {
		trees := 1 << (most - depth + 4)
		fmt.Printf("%d\t trees of depth %d\t check: %d\n", trees, depth, call("trees", trees, depth))
	}
	fmt.Printf("long lived tree of depth %d\t check: %d\n", most, call("kept"))
	return err
}

package main

import (
	"flag"
	"fmt"
	"go/types"
	"os"
	"strings"
	"testing"

	"github.com/spf13/pflag"
	"golang.org/x/tools/go/packages"

	"github.com/wasmgc/wasmgc/abi"
)

var promise = flag.String("promise", "", "write all that is public to this file, for a new release")

func TestAllThatWasPromisedIsStillThere(t *testing.T) {
	today := goAPI(t)
	for _, im := range abi.Imports() {
		today = append(today, fmt.Sprintf("import %s: %d parameters, result %t, may collect %t", im.Name, len(im.Params), im.Result != "", im.MayCollect))
	}
	for _, cmd := range rootCommand().Commands() {
		today = append(today, "command "+cmd.Name())
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			if f.Hidden {
				return
			}
			name := fmt.Sprintf("flag %s --%s", cmd.Name(), f.Name)
			if today = append(today, name+" "+f.Value.Type()); f.Shorthand != "" {
				today = append(today, name+" is -"+f.Shorthand)
			}
			if c, ok := f.Value.(*choice); ok {
				for _, option := range c.options {
					today = append(today, name+" takes "+option)
				}
			}
		})
	}
	if *promise != "" {
		check(0, os.WriteFile(*promise, []byte(strings.Join(today, "\n")+"\n"), 0o666))
	}
	for _, file := range released(t, "promised.txt") {
		wantAll(t, file, strings.Split(strings.TrimSpace(string(check(os.ReadFile(file)))), "\n"), today)
	}
}

// goAPI has a line for each exported name, field and method.
func goAPI(t *testing.T) (lines []string) {
	aliases := publicNames{}
	for _, p := range check(packages.Load(&packages.Config{Mode: packages.NeedName | packages.NeedTypes, Dir: "../.."}, "./abi", "./gc/...", "./guests", "./host/...", "./cmd/wasmgc/cli")) {
		if len(p.Errors) > 0 {
			t.Fatal(p.Errors)
		}
		for _, name := range p.Types.Scope().Names() {
			if o := p.Types.Scope().Lookup(name); o.Exported() {
				lines = append(lines, describe(p.Name+"."+name, o)...)
				aliases.note(o)
			}
		}
	}
	return aliases.respell(lines)
}

func describe(name string, o types.Object) (lines []string) {
	named, _ := types.Unalias(o.Type()).(*types.Named)
	switch o := o.(type) {
	case *types.Const:
		if name == "host.Features" { // it may gain bits
			return []string{"const " + name + " " + typeString(o.Type())}
		}
		return []string{fmt.Sprintf("const %s %s = %v", name, typeString(o.Type()), o.Val().ExactString())}
	case *types.TypeName:
		if named == nil { // another name for a function type
			return []string{"type " + name + " " + typeString(types.Unalias(o.Type()))}
		}
		if fields, ok := named.Underlying().(*types.Struct); ok {
			lines = append(lines, "type "+name+" struct")
			for field := range fields.Fields() {
				if field.Exported() {
					lines = append(lines, describe(name+"."+field.Name(), field)...)
				}
			}
		} else if iface, ok := named.Underlying().(*types.Interface); ok && name != "host.Engine" {
			// A new method would break those who implement it.
			lines = append(lines, fmt.Sprintf("type %s interface of %d methods", name, iface.NumMethods()))
			for method := range iface.Methods() {
				lines = append(lines, describe(name+"."+method.Name(), method)...)
			}
		} else if !ok {
			lines = append(lines, "type "+name+" "+typeString(named.Underlying()))
		}
		for method := range named.Methods() {
			if method.Exported() {
				lines = append(lines, describe(name+"."+method.Name(), method)...)
			}
		}
		return lines
	}
	return []string{name + " " + typeString(o.Type())}
}

// typeString leaves out the names of a function's parameters and results.
func typeString(t types.Type) string {
	if f, ok := t.(*types.Signature); ok {
		nameless := func(list *types.Tuple) *types.Tuple {
			var vars []*types.Var
			for v := range list.Variables() {
				vars = append(vars, types.NewParam(0, nil, "", v.Type()))
			}
			return types.NewTuple(vars...)
		}
		t = types.NewSignatureType(nil, nil, nil, nameless(f.Params()), nameless(f.Results()), f.Variadic())
	}
	return types.TypeString(t, (*types.Package).Name)
}

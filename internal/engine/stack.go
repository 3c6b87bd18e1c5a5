package engine

import (
	"reflect"
	"sync"

	"github.com/tetratelabs/wazero/api"
)

// stackFields has, for each of wazero's types of function, the positions of two of its fields.
var stackFields sync.Map

// stackBytes returns the memory that a running function's stack takes, with the copy
// that the compiler keeps for each try_table. wazero's own limit counts only the one
// stack, or in the interpreter only frames, and it has no way to ask. If a later
// version renames these fields, its own limit is the only one, and a test fails.
func stackBytes(f api.Function) int64 {
	call := reflect.Indirect(reflect.ValueOf(f))
	fields, known := stackFields.Load(call.Type())
	if !known {
		fields = [2]int{sliceField(call.Type(), "stack"), sliceField(call.Type(), "tryHandlers")}
		stackFields.Store(call.Type(), fields)
	}
	stack, copies := fields.([2]int)[0], fields.([2]int)[1]
	if stack < 0 {
		return 0
	}
	bytes := int64(call.Field(stack).Cap()) * int64(call.Field(stack).Type().Elem().Size())
	if copies >= 0 {
		bytes += bytes * int64(call.Field(copies).Len())
	}
	return bytes
}

// sliceField returns the position of a field that is a slice, or -1.
func sliceField(t reflect.Type, name string) int {
	if t.Kind() == reflect.Struct {
		if field, ok := t.FieldByName(name); ok && field.Type.Kind() == reflect.Slice && len(field.Index) == 1 {
			return field.Index[0]
		}
	}
	return -1
}

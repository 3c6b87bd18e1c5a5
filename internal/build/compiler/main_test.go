package compiler_test

import (
	"testing"

	"github.com/wasmgc/wasmgc/internal/dev/testenv"
)

func TestMain(m *testing.M) {
	testenv.RoomToCompile()
	m.Run()
}

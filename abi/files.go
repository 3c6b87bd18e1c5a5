package abi

import "embed"

// Files has what guests are built with: the C headers in include, the sources behind them in
// c, and the AssemblyScript runtime in assemblyscript.
//
//go:embed include c assemblyscript
var Files embed.FS

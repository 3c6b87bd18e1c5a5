//go:build wasmgc

// Command guest is the guest of the smallest example.
package main

//go:wasmexport greet
func greet(name string) string { return "hello, " + name }

func main() {}

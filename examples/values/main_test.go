package main

func Example() {
	main()
	// Output:
	// collecting
	// closed "note", which holds "buy milk"
	// closing the instance
	// closed "log", which holds "note"
}

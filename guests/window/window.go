// Window keeps a sliding window of 1 KiB messages, and times each push. The
// longest is the worst stall that the program saw, whatever caused it. That goes
// to standard error, so that standard output is the same in every run.
package main

import (
	"fmt"
	"os"
	"strconv"
	"time"
)

func newMessage(id int) []byte {
	message := make([]byte, 1024)
	for i := 0; i < len(message); i += 32 {
		message[i] = byte(id + i)
	}
	return message
}

func main() {
	window := make([][]byte, size(100_000, 1_000_000))
	pushes, sum := 5*len(window), 0
	var worst time.Duration
	for id := range pushes {
		start := time.Now()
		slot := id % len(window)
		if old := window[slot]; old != nil {
			sum += int(old[0]) + int(old[992])
		}
		window[slot] = newMessage(id)
		worst = max(worst, time.Since(start))
	}
	fmt.Println(pushes, "messages through a window of", len(window), "sum:", sum)
	fmt.Fprintln(os.Stderr, "worst stall:", worst)
}

// size returns the program's argument, or fallback if it has none.
func size(fallback, most int) int {
	if len(os.Args) < 2 {
		return fallback
	}
	n, err := strconv.Atoi(os.Args[1])
	if err != nil || n < 1 || n > most || len(os.Args) > 2 {
		fmt.Fprintln(os.Stderr, "usage: window MESSAGES, from 1 to", most)
		os.Exit(2)
	}
	return n
}

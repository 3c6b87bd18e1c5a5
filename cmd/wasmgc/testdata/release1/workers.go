// A Go guest with fibers, weak pointers, a finalizer and a clock. It uses only packages that are wasmgc's own.
package main

import (
	"fmt"
	"runtime"
	"sync"
	"time"
	"weak"
)

type job struct {
	name string
	next *job
}

var (
	mu       sync.Mutex
	finished = map[string]*job{}
)

func work(jobs <-chan *job, done chan<- int) {
	count := 0
	for j := range jobs {
		mu.Lock()
		j.next, finished[j.name] = finished[j.name], j
		mu.Unlock()
		count++
	}
	done <- count
}

func drop(finalized chan<- string) weak.Pointer[job] {
	j := &job{name: fmt.Sprint("dropped ", len(finished))}
	runtime.SetFinalizer(j, func(j *job) { finalized <- j.name })
	return weak.Make(j)
}

func main() {
	jobs, done := make(chan *job), make(chan int)
	go work(jobs, done)
	go work(jobs, done)
	for i := range 30000 {
		jobs <- &job{name: fmt.Sprint("job ", i%100)}
	}
	close(jobs)
	fmt.Println(<-done+<-done, "jobs under", len(finished), "names")

	finalized := make(chan string, 1)
	gone := drop(finalized)
	runtime.GC()
	time.Sleep(time.Millisecond)
	fmt.Println(<-finalized, gone.Value() == nil)
}

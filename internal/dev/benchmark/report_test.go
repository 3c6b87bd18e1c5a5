package main

import (
	"strings"
	"testing"
	"time"
)

func TestRatiosAreTakenWithinEachRound(t *testing.T) {
	timed := func(guest, contender string, seconds ...time.Duration) *entry {
		e := &entry{guest: guest, contender: contender}
		for _, s := range seconds {
			e.samples = append(e.samples, sample{wall: s * time.Second})
		}
		return e
	}
	var text strings.Builder
	// The ratio of the medians for a would be 3.
	err := report(&text, []*entry{
		timed("a", native, 1, 2, 3), timed("a", "ours", 2, 8, 6), timed("a", wasip1, 20, 80, 60),
		timed("b", native, 1, 1, 1), timed("b", "ours", 8, 8, 8),
	})
	got := strings.Join(strings.Fields(text.String()), " ")
	for _, want := range []string{"a ours 6s ±50% 2.00 0.10 ", "b ours 8s ±0% 8.00 ", "wasip1 ours 4.00; 8.00 0.10; 0.10 "} {
		if err != nil || !strings.Contains(got, want) {
			t.Errorf("%v: no %q in\n%s", err, want, &text)
		}
	}
}

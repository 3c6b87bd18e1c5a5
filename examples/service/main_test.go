package main

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/tetratelabs/wazero"
)

func serve(t *testing.T, deadline time.Duration) func(method, path, body string) (int, string) {
	runtime := wazero.NewRuntime(t.Context())
	t.Cleanup(func() { runtime.Close(t.Context()) })
	handler, err := newHandler(runtime, 2, deadline)
	if err != nil {
		t.Fatal(err)
	}
	return func(method, path, body string) (int, string) {
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, httptest.NewRequest(method, path, strings.NewReader(body)))
		return w.Code, w.Body.String()
	}
}

func TestGuestsKeepStateUntilTheyFail(t *testing.T) {
	request := serve(t, time.Minute)
	for _, step := range []struct {
		text   string
		status int
		answer string
	}{
		{"to be or not to be", http.StatusOK, "4 different"},
		{"that is\nthe question to", http.StatusOK, "8 different"},
		{strings.Repeat("x", 2<<20), http.StatusBadRequest, "1 MiB"},
		{"", http.StatusOK, "8 different"},
		{"hoard!", http.StatusInsufficientStorage, "out of memory"},
		{"again", http.StatusOK, "1 different"},
		{"panic!", http.StatusInternalServerError, "failed"},
		{"once more", http.StatusOK, "2 different"},
	} {
		if status, answer := request("POST", "/count/hamlet", step.text); status != step.status || !strings.Contains(answer, step.answer) {
			t.Fatalf("%.20q: got %d %q", step.text, status, answer)
		}
	}
	if _, vars := request("GET", "/debug/vars", ""); !strings.Contains(vars, `"minor_count": `) || !strings.Contains(vars, `"replaced": `) {
		t.Fatal(vars)
	}
}

func TestEndlessGuestMeetsItsDeadline(t *testing.T) {
	if status, answer := serve(t, 20*time.Millisecond)("POST", "/count/x", "spin!"); status != http.StatusGatewayTimeout {
		t.Fatalf("got %d %q", status, answer)
	}
}

package sched

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"unsafe"
)

// A use is what a thread does to a word.
type use bool

const reads, writes use = false, true

// A word is an atomic or a lock, and what has been done to it during [Record].
type word struct {
	users, writers uint64 // sets of threads
	written        string // where first
	functions      []string
}

type recording struct {
	words map[unsafe.Pointer]*word
	order []*word
}

func touch[T any](p *T, u use) {
	if r := current; r.recording != nil && r.running != nil {
		r.recording.note(unsafe.Pointer(p), u)
	}
}

func (r *recording) note(p unsafe.Pointer, u use) {
	w := r.words[p]
	if w == nil {
		w = new(word)
		r.words[p], r.order = w, append(r.order, w)
	}
	if w.users |= 1 << ID(); u == writes {
		if w.writers |= 1 << ID(); w.written == "" {
			w.written = callers()
		}
	}
	var pcs [8]uintptr
	frames := runtime.CallersFrames(pcs[:runtime.Callers(2, pcs[:])])
	for more := true; more; {
		var f runtime.Frame
		f, more = frames.Next()
		if name := f.Function[strings.LastIndex(f.Function, "/")+1:]; !slices.Contains(w.functions, name) {
			w.functions = append(w.functions, name)
		}
	}
}

// A Shared is a word that one thread wrote and another touched.
type Shared struct {
	Written   string   // where first
	Functions []string // that touched it, and their nearest callers, as in cell.(*Cell).park
}

// Record is [Run] that also returns the atomics and locks that the threads shared. Taking
// a lock counts as a write, and so does a CompareAndSwap that fails.
func Record(threads ...func()) (shared []Shared, err error) {
	r := &recording{words: make(map[unsafe.Pointer]*word)}
	current.recording = r
	err = Run(threads...)
	current.recording = nil
	for _, w := range r.order {
		if w.writers != 0 && w.users&(w.users-1) != 0 {
			shared = append(shared, Shared{w.written, w.functions})
		}
	}
	return shared, err
}

// Shuffle runs scenario once, and draws the thread that takes each step. That is how
// threads meet when each has a core. No timer fires while a thread can run.
func Shuffle(scenario Scenario, seed uint64) error {
	random := rand.New(rand.NewPCG(seed, 0))
	return newExplorer(scenario).follow(nil, func(_ schedule, n, _ int) int {
		if current.runnable != 0 {
			n = min(n, current.runnable)
		}
		return random.IntN(n)
	})
}

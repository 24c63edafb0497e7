// Package maptest is the conformance suite that every map in this module
// passes. It uses only what the maps export, and their invariant checkers.
//
// Most tests are written once, for a map from int to int. A codec stands
// between them and a map of any other key and value types, and panics on a
// torn key or value.
//
// Interleavings are forced, not awaited: a transaction's body, a callback or
// a comparator stops, lets another goroutine finish a write, and goes on.
// The tests that race freely assert only what every schedule must satisfy.
//
// The suite measures the heap and counts attempts, so no other test may run
// in parallel with it.
package maptest

import (
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// Run tests s against the contract of [tmds.Map], and of [tmds.OrderedMap] if
// its maps implement that.
func Run(t *testing.T, subject Subject) {
	s := newSuite(subject)
	full := !s.Light
	for _, group := range []struct {
		name    string
		applies bool
		run     func(*testing.T)
	}{
		{"Model", true, s.testModel},
		{"Types", true, s.testTypes},
		{"Callbacks", true, s.testCallbacks},
		{"Entries", true, s.testEntries},
		{"Iteration", true, s.testIteration},
		{"Scans", true, s.testScans},
		{"Refills", true, s.testRefills},
		{"Transactions", true, s.testTransactions},
		{"Isolation", true, s.testIsolation},
		{"Comparators", s.ordered, s.testComparators},
		{"Count", s.ordered, s.testCount},
		{"Take", s.ordered, s.testTake},
		{"Encoding", true, s.testEncoding},
		{"LargeDecoding", true, s.testLargeDecoding},
		{"Clone", true, s.testClone},
		{"Races", true, s.testRaces},
		{"Tearing", true, s.testTearing},
		{"Independence", full, s.testIndependence},
		{"Memory", full, s.testMemory},
		{"Cliffs", full, s.testCliffs},
	} {
		if group.applies {
			t.Run(group.name, group.run)
		}
	}
}

// A suite is a Subject and what follows from it.
type suite struct {
	Subject
	ordered bool
	// ints and boxed are the flavors with inline and with boxed values.
	ints, boxed flavor
	flavors     []flavor
}

func newSuite(subject Subject) *suite {
	s := &suite{
		Subject: subject,
		ints:    newFlavor("Ints", subject.Ints, intCodec, intCodec),
		boxed:   newFlavor("Boxed", subject.Boxed, stringCodec, largeCodec),
	}
	_, s.ordered = subject.Ints.make(nil).direct.(tmds.OrderedMap[int, int])
	s.flavors = []flavor{
		s.ints,
		s.boxed,
		newFlavor("Floats", subject.Floats, floatCodec, intCodec),
		newFlavor("Strings", subject.Strings, stringCodec, stringCodec),
		newFlavor("Sets", subject.Sets, idCodec, unitCodec),
		newFlavor("Slices", subject.Slices, largeCodec, sliceCodec),
		newFlavor("Anys", subject.Anys, anyCodec, anyCodec),
	}
	if s.ordered {
		s.flavors = append(s.flavors, naturalFlavors(subject)...)
	}
	return s
}

// scale cuts a count of rounds or keys down for the slower ways to run.
func (s *suite) scale(n int) int {
	switch {
	case testing.Short():
		n /= 20
	case raceEnabled || s.Light:
		n /= 4
	}
	return max(n, 1)
}

// size is scale for a number of keys, of which a rigged map gets few.
func (s *suite) size(n int) int {
	if s.Light {
		return min(s.scale(n), 200)
	}
	return s.scale(n)
}

// A mode is a way to call a map's methods.
type mode struct {
	name string
	run  func(m intMap, f func(view))
}

var (
	directly      = mode{"Direct", func(m intMap, f func(view)) { f(m.view) }}
	inTransaction = mode{"Tx", func(m intMap, f func(view)) {
		atomically(func(tx tmds.Tx) { f(m.in(tx)) })
	}}
)

// bothWays runs test with direct calls, and then inside transactions.
func bothWays(t *testing.T, name string, test func(*testing.T, mode)) {
	for _, way := range []mode{directly, inTransaction} {
		t.Run(name+"/"+way.name, func(t *testing.T) { test(t, way) })
	}
}

// errUndo is what a body returns to have its writes undone.
var errUndo = errors.New("undo")

// succeed runs body, which has no error to return, by one of tmds's functions
// that take a body.
func succeed(run func(func(tmds.Tx) error) error, body func(tmds.Tx)) {
	err := run(func(tx tmds.Tx) error {
		body(tx)
		return nil
	})
	if err != nil {
		panic(fmt.Errorf("a body that returned nil ended in: %w", err))
	}
}

func atomically(body func(tmds.Tx)) { succeed(tmds.Atomically, body) }
func snapshot(body func(tmds.Tx))   { succeed(tmds.Snapshot, body) }

// undone runs body as a part of tx that fails.
func undone(tx tmds.Tx, body func(tmds.Tx)) {
	err := tx.Nested(func(tx tmds.Tx) error {
		body(tx)
		return errUndo
	})
	if !errors.Is(err, errUndo) {
		panic(fmt.Sprint("a nested part that failed ended in: ", err))
	}
}

// aside runs f on another goroutine and waits for it.
func aside(f func()) { together(1, func(int) { f() }) }

// asideOnce returns a function whose first call is aside(f), and whose later
// calls do nothing: a body that calls it is disturbed in one attempt only.
func asideOnce(f func()) func() { return sync.OnceFunc(func() { aside(f) }) }

// together runs f(0) to f(n-1) at once and waits for them all.
func together(n int, f func(id int)) {
	var wg sync.WaitGroup
	for id := range n {
		wg.Go(func() { f(id) })
	}
	wg.Wait()
}

// during runs f while each of n other goroutines calls step over and over.
func during(n int, step func(id, round int), f func()) {
	var (
		stop              atomic.Bool
		started, finished sync.WaitGroup
	)
	defer finished.Wait()
	defer stop.Store(true)
	started.Add(n)
	for id := range n {
		finished.Go(func() {
			step(id, 0)
			started.Done()
			for round := 1; !stop.Load(); round++ {
				step(id, round)
				if round%64 == 0 {
					runtime.Gosched() // or f waits out n time slices whenever it parks
				}
			}
		})
	}
	started.Wait()
	f()
}

// requireMisuse requires f to panic with one of the library's own messages,
// and that message to hold hint.
func requireMisuse(t *testing.T, hint string, f func(), about ...any) {
	t.Helper()
	var message string
	func() {
		defer func() { message = fmt.Sprint(recover()) }()
		f()
	}()
	require.Regexp(t, "^tmds:", message, about...)
	require.Contains(t, message, hint, about...)
}

// Package yardstick holds classic word-based software transactional memories,
// and integer sets built on them, for tmds to be measured against.
//
// They are the "traditional STM" that short transactions claim to beat, so
// they are given every advantage that their C originals have:
//
//   - A goroutine keeps its descriptor, and nothing allocates once its logs
//     have grown.
//   - Where the original releases with a plain store, so does this code on
//     amd64, rather than pay for the exchange that sync/atomic compiles to.
//   - The sets have a fixed size, hold no values, and live in one array that
//     the garbage collector does not scan.
//
// Two costs are Go's: each access is a call through [Tx], and an abort in the
// middle of a transaction is a panic rather than a longjmp.
package yardstick

import (
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
)

// Addr is the index of a word of transactional memory. The sets store addresses
// in words, and use zero as nil.
type Addr = uint64

// Memory is the array of words that an STM guards.
type Memory []atomic.Uint64

// An Algorithm is one STM design.
type Algorithm struct {
	Name string
	// New puts mem under the control of a fresh STM.
	New func(mem Memory) STM
}

// Algorithms lists every design that this process can run, but for the [Policies].
func Algorithms() []Algorithm {
	all := []Algorithm{SwissTM}
	for _, c := range ClockChoices {
		all = append(all, c.Counter)
		if HasTSC() {
			all = append(all, c.TSC)
		}
	}
	return append(all, NOrec, TML, TLRW, Cohorts)
}

// ClockChoices lists the designs that can run on either clock. The second of each
// pair needs [HasTSC].
var ClockChoices = []struct{ Counter, TSC Algorithm }{
	{TL2, TL2TSC}, {LSA, LSATSC}, {Patient, PatientTSC}, {OrecELA, OrecELATSC},
}

// An STM is the shared state of one algorithm over one [Memory].
type STM interface {
	// NewTx returns a descriptor, which one goroutine at a time may use for
	// any number of transactions.
	NewTx() Tx
}

// Tx is a transaction descriptor. Load and Store may be called only inside
// [Update] or [View], and see only consistent state.
type Tx interface {
	Load(a Addr) uint64
	Store(a Addr, v uint64)

	// begin starts an attempt. readOnly promises that it will not Store.
	begin(readOnly bool)
	// commit reports whether the attempt took effect.
	commit() bool
	// rollback cleans up after the given number of failed attempts in a row.
	rollback(failures int)
}

// Update runs fn as a transaction on tx, again and again until it commits, and
// returns how many attempts failed. fn must not panic.
func Update(tx Tx, fn func()) (failures int) { return run(tx, false, fn) }

// View is [Update] for an fn that does not call Store, which lets TL2 and
// Cohorts keep no log.
func View(tx Tx, fn func()) (failures int) { return run(tx, true, fn) }

func run(tx Tx, readOnly bool, fn func()) (failures int) {
	for !attempt(tx, readOnly, fn) {
		failures++
		tx.rollback(failures)
	}
	return failures
}

// conflict is the panic that abandons an attempt.
type conflict struct{}

func attempt(tx Tx, readOnly bool, fn func()) (committed bool) {
	finished := false
	defer func() {
		if finished {
			return
		}
		if r := recover(); r != nil && r != (conflict{}) {
			panic(r)
		}
	}()
	tx.begin(readOnly)
	fn()
	finished = true
	return tx.commit()
}

// pad keeps its neighbours off each other's cache lines, and off the adjacent
// line that x86 prefetches.
type pad [128]byte

// A lonelyWord has its cache line to itself.
type lonelyWord struct {
	_ pad
	atomic.Uint64
	_ pad
}

// logCapacity is the initial size of a log: enough for any set operation, and
// enough that two descriptors' logs do not share a cache line.
const logCapacity = 128

// A spinner paces a busy wait. The originals assume a core for each thread;
// here the goroutine awaited may need this one's core, so a long wait yields.
type spinner int

func (s *spinner) spin() {
	if *s++; *s%1024 == 0 {
		runtime.Gosched()
	}
}

// backoff waits for a random time whose bound is linear in failures.
func backoff(failures int) {
	giveWay(failures)
	dawdle(min(failures, 64))
}

// giveWay yields once so many attempts have failed that the winner is probably
// not running.
func giveWay(failures int) {
	if failures > 8 {
		runtime.Gosched()
	}
}

// dawdle waits for up to the time of so many cache misses to another core.
func dawdle(misses int) {
	const spinsPerMiss = 512
	var idle atomic.Uint32
	for range rand.IntN(misses * spinsPerMiss) {
		idle.Load()
	}
}

// A roster lists the descriptors of an STM whose transactions inspect each other.
type roster[T any] struct {
	mu   sync.Mutex // serializes add
	list atomic.Pointer[[]*T]
}

// add returns the index of t in every later result of all.
func (r *roster[T]) add(t *T) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	var list []*T
	if old := r.list.Load(); old != nil {
		list = *old
	}
	list = append(list, t)
	r.list.Store(&list)
	return len(list) - 1
}

func (r *roster[T]) all() []*T { return *r.list.Load() }

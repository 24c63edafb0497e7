// Package clock tells the time for transactions: by the CPU's invariant
// time-stamp counter (TSC) where there is one, and by a shared counter elsewhere.
//
// Only a long general transaction has a use for the time, and reading the TSC is a large part of a
// small write. So writers read the clock only while somebody wants them to: see [Demand].
//
// The clock makes one promise. A reading taken by [Stamp] is not below any reading that
// [Now] or Stamp returned before that call began. Ties are allowed. The counter
// keeps the promise by construction and the TSC by assumption, so callers
// report whatever contradicts it to [Distrust], and must stay correct when it
// is broken.
//
// The counter is deferred, as in TL2's GV5. Writers only read it, and give a cell
// the next version if the counter has not moved. It rises when a reader that
// has met such a version asks for a time [After] it.
package clock

import (
	"os"
	"sync"
	"sync/atomic"
)

// A source is a way of reading the time.
type source uint32

const (
	counter   source = iota
	tscLFENCE        // RDTSC ordered by LFENCE
	tscMFENCE        // RDTSC ordered by MFENCE
	injected         // a test's function
)

const (
	// tickShift drops TSC bits finer than any two commits can be apart, so
	// that limit is 14 years away at 5 GHz.
	tickShift = 3

	// limit bounds TSC readings. It leaves the counter, which takes over above it, most
	// of the 63 bits that a version has.
	limit = 1 << 58

	// origin is the TSC reading at start-up. A core that lags the first one
	// still reads a positive time.
	origin = 1 << 40

	// slack is how far a version may lead an honest clock. Every tie between
	// writers of one cell adds one.
	slack = 64
)

var state struct {
	_      [64]byte
	source atomic.Uint32 // changed under mu
	base   uint64        // subtracted from the TSC; set before main starts
	_      [64]byte
	time   atomic.Uint64 // the shared counter
	_      [64]byte

	mu     sync.Mutex
	reason string
	fake   atomic.Pointer[func() uint64]
}

// hardware is the best source that this CPU offers.
var hardware, _ = detect(identify())

// HasTSC reports whether this CPU has a usable TSC, whichever clock is in use.
func HasTSC() bool { return hardware != counter }

// ReadTSC returns the raw TSC, fenced on both sides. It requires HasTSC.
func ReadTSC() uint64 { return readTSC(hardware, true) }

func init() {
	state.time.Store(1) // above the version of a cell that was never written
	if HasTSC() {
		state.base = ReadTSC() - origin<<tickShift
	}
	Select(os.Getenv("TMDS_CLOCK"))
}

func inUse() source { return source(state.source.Load()) }

// tick returns a reading for a writer that holds all its locks. It is ordered
// after the caller's earlier loads and atomic operations.
func tick() uint64 {
	if inUse() == tscLFENCE {
		if t := (lfenceTSC() - state.base) >> tickShift; t < limit {
			return t
		}
	}
	return read(false)
}

// Now returns a reading for a reader. It is ordered before the caller's later
// loads as well.
func Now() uint64 { return read(true) }

// After is Now for a reader that has met version. If the counter has to be raised for the
// reading to be above that, it is raised by lead more, to pass other such versions as well.
func After(version, lead uint64) uint64 {
	now := Now()
	if now > version {
		return now
	}
	met(version, now)
	if !onCounter() {
		return now
	}
	return pass(version, lead)
}

func onCounter() bool { return inUse() == counter }

func read(beforeLoads bool) uint64 {
	if src := inUse(); src != counter {
		if t := readSource(src, beforeLoads); t < limit {
			return t
		}
		Distrust("the TSC left its range")
	}
	return state.time.Load()
}

func readSource(src source, beforeLoads bool) uint64 {
	if src == injected {
		return (*state.fake.Load())()
	}
	return (readTSC(src, beforeLoads) - state.base) >> tickShift
}

// met reports a version that was seen before the reading now was taken, and is
// not below it. A tie is harmless. A wider gap shows a bad TSC.
func met(version, now uint64) {
	if version-now >= slack {
		Distrust("a stamp was ahead of the TSC")
	}
}

// pass returns a reading of the counter above version.
func pass(version, lead uint64) uint64 {
	for {
		t := state.time.Load()
		if t > version {
			return t
		}
		state.time.CompareAndSwap(t, version+1+lead)
	}
}

// Distrust moves the process to the counter for good.
func Distrust(evidence string) {
	if onCounter() {
		return
	}
	state.mu.Lock()
	defer state.mu.Unlock()
	if !onCounter() {
		// The TSC may have been reset, so its present reading says nothing about earlier ones.
		// The counter starts above every reading that was ever possible.
		pass(limit, 0)
		use(counter, "switched at run time: "+evidence)
	}
}

// Status returns the name of the clock in use, "tsc" or "counter", and why it was chosen.
func Status() (name, reason string) {
	state.mu.Lock()
	defer state.mu.Unlock()
	if onCounter() {
		return "counter", state.reason
	}
	return "tsc", state.reason
}

// Select chooses the clock as TMDS_CLOCK=setting does. After start-up it is for
// tests and benchmarks, while no transaction runs, and containers filled under
// one clock must not be used under the next.
func Select(setting string) {
	state.mu.Lock()
	defer state.mu.Unlock()
	use(choose(setting, identify()))
	demand.deadline.Store(off)
}

// Inject makes fake stand in for the TSC until the next Select or Distrust. It
// is for tests, on the terms of Select.
func Inject(fake func() uint64) {
	state.mu.Lock()
	defer state.mu.Unlock()
	state.fake.Store(&fake)
	use(injected, "injected by a test")
	demand.deadline.Store(off)
}

func use(src source, reason string) {
	state.reason = reason
	state.source.Store(uint32(src))
}

// Package clock tells the time for transactions: by the CPU's invariant
// time-stamp counter (TSC) where there is one, and by a shared counter elsewhere.
//
// It makes one promise. A reading taken by [Tick] is not below any reading that
// [Now] or Tick returned before that call began. Ties are allowed. The counter
// keeps the promise by construction and the TSC by assumption, so callers
// report whatever contradicts it to [Distrust], and must stay correct when it
// is broken.
//
// The counter is deferred, as in TL2's GV5. Writers only read it, and stamp a cell
// above its old version if the counter has not moved. It rises when a reader that
// has met such a stamp asks for a time [After] it.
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

	sourceMask = 3
)

const (
	// tickShift drops TSC bits finer than any two commits can be apart, so
	// that limit is 14 years away at 5 GHz.
	tickShift = 3

	// limit bounds TSC readings. It leaves the counter most of the 63 bits
	// that a version has.
	limit = 1 << 58

	// origin is the TSC reading at start-up. A core that lags the first one
	// still reads a positive time.
	origin = 1 << 40

	// slack is how far a stamp may lead an honest clock. Every tie between
	// writers of one cell adds one.
	slack = 64

	// stride is how far above the TSC the counter takes over, to clear the
	// readings of cores that are ahead.
	stride = 1 << 32
)

var state struct {
	_    [64]byte
	era  atomic.Uint32 // number of switches so far << 2 | source; changed under mu
	base uint64        // subtracted from the TSC; set before main starts
	_    [64]byte
	time atomic.Uint64 // the shared counter
	_    [64]byte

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

// Era identifies the clock in use. Readings of different eras are not comparable.
func Era() uint32 { return state.era.Load() }

// Tick returns a reading for a writer that holds all its locks. It is ordered
// after the caller's earlier loads and atomic operations.
func Tick() uint64 {
	if source(Era()&sourceMask) == tscLFENCE {
		if t := (lfenceTSC() - state.base) >> tickShift; t < limit {
			return t
		}
	}
	return read(false)
}

// Now returns a reading for a reader. It is ordered before the caller's later
// loads as well.
func Now() uint64 { return read(true) }

// After is Now for a reader that has met stamp. If the counter has to be raised for the
// reading to be above that, it is raised by lead more, to pass other such stamps as well.
func After(stamp, lead uint64) uint64 {
	now := Now()
	if now > stamp {
		return now
	}
	if Met(stamp, now); !onCounter() {
		return now
	}
	return pass(stamp, lead)
}

func onCounter() bool { return source(Era()&sourceMask) == counter }

func read(beforeLoads bool) uint64 {
	if src := source(Era() & sourceMask); src != counter {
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

// Met reports a stamp that was seen before the reading now was taken, and is
// not below it. A tie is harmless. A wider gap shows a bad TSC.
func Met(stamp, now uint64) {
	if stamp-now >= slack {
		Distrust("a stamp was ahead of the TSC")
	}
}

// pass returns a reading of the counter above stamp.
func pass(stamp, lead uint64) uint64 {
	for {
		t := state.time.Load()
		if t > stamp {
			return t
		}
		state.time.CompareAndSwap(t, stamp+1+lead)
	}
}

// Distrust moves the process to the counter for good.
func Distrust(evidence string) {
	if onCounter() {
		return
	}
	state.mu.Lock()
	defer state.mu.Unlock()
	if src := source(Era() & sourceMask); src != counter {
		if t := readSource(src, true); t < limit {
			pass(t, stride) // and with it, most likely, every stamp and every running attempt's start
		}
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
}

// Inject makes fake stand in for the TSC until the next Select or Distrust. It
// is for tests, on the terms of Select.
func Inject(fake func() uint64) {
	state.mu.Lock()
	defer state.mu.Unlock()
	state.fake.Store(&fake)
	use(injected, "injected by a test")
}

func use(src source, reason string) {
	state.reason = reason
	state.era.Store((Era()>>2+1)<<2 | uint32(src))
}

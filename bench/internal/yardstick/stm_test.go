package yardstick

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func forEachAlgorithm(t *testing.T, test func(*testing.T, Algorithm)) {
	for _, alg := range slices.Concat(Algorithms(), Policies) {
		t.Run(alg.Name, func(t *testing.T) { test(t, alg) })
	}
}

// hammer calls each worker's step many times, from four goroutines.
func hammer(newWorker func() (step func(*rand.Rand))) {
	steps := 5000
	if testing.Short() {
		steps = 300
	}
	var wg sync.WaitGroup
	for id := range uint64(4) {
		step := newWorker()
		wg.Go(func() {
			rng := rand.New(rand.NewPCG(id, 0))
			for range steps {
				step(rng)
			}
		})
	}
	wg.Wait()
}

// stumble sometimes lets other goroutines run, so that transactions overlap even
// on one core.
func stumble(rng *rand.Rand) {
	if rng.IntN(32) == 0 {
		runtime.Gosched()
	}
}

func until(happened func() bool) {
	for !happened() {
		runtime.Gosched()
	}
}

// soon gives other goroutines many turns, and reports whether something happened.
func soon(happened func() bool) bool {
	for range 100 {
		runtime.Gosched()
	}
	return happened()
}

// inBackground starts f, which must return by the end of the test.
func inBackground(t *testing.T, f func()) (returned func() bool) {
	var started, done atomic.Bool
	go func() {
		started.Store(true)
		f()
		done.Store(true)
	}()
	until(started.Load)
	t.Cleanup(func() { until(done.Load) })
	return done.Load
}

// writesInPlace reports whether tx locks a word as it stores to it, with no buffer.
func writesInPlace(tx Tx) bool {
	switch tx.(type) {
	case *tmlTx, *tlrwTx, interface{ retract() }:
		return true
	}
	return false
}

func TestReadsOwnWrites(t *testing.T) {
	forEachAlgorithm(t, func(t *testing.T, alg Algorithm) {
		mem := make(Memory, 128)
		mem[2].Store(7)
		tx := alg.New(mem).NewTx()
		Update(tx, func() {
			tx.Store(1, 10)
			tx.Store(65, 20) // the same bit of the Bloom filter
			tx.Store(1, 11)
			assert.Equal(t, []uint64{11, 7, 20}, []uint64{tx.Load(1), tx.Load(2), tx.Load(65)})
			assert.Equal(t, writesInPlace(tx), mem[1].Load() != 0, "whether a write is in memory before commit")
		})
		assert.Equal(t, []uint64{11, 20}, []uint64{mem[1].Load(), mem[65].Load()})
	})
}

func TestWordsThatShareALock(t *testing.T) {
	mem := make(Memory, 64)
	stms := []STM{&swiss{mem: mem, orecs: make([]swissOrec, 1)}, &tlrw{mem: mem, locks: make([]slotLock, 1)}}
	for _, c := range ClockChoices {
		stm := c.Counter.New(mem).(*orecSTM)
		stm.orecs = stm.orecs[:1]
		stms = append(stms, stm)
	}
	for _, stm := range stms {
		tx, before := stm.NewTx(), mem[40].Load()
		Update(tx, func() {
			tx.Store(0, tx.Load(40)+1)
			tx.Store(40, tx.Load(0)+1)
		})
		assert.Equal(t, []uint64{before + 1, before + 2}, []uint64{mem[0].Load(), mem[40].Load()})
	}
}

// Transfers keep the sum at zero, and even an attempt that aborts must see so.
// Some are long enough to reach SwissTM's second phase.
func TestOpacity(t *testing.T) {
	forEachAlgorithm(t, func(t *testing.T, alg Algorithm) {
		const accounts, stride = 16, 3
		mem := make(Memory, accounts*stride)
		stm := alg.New(mem)
		var torn atomic.Int64
		hammer(func() func(*rand.Rand) {
			tx := stm.NewTx()
			return func(rng *rand.Rand) {
				audit := func() {
					var sum uint64
					for a := range Addr(accounts) {
						sum += tx.Load(a * stride)
						stumble(rng)
					}
					if sum != 0 {
						torn.Add(1)
					}
				}
				transfers := []int{0, 1, 1, greedyWrites}[rng.IntN(4)]
				if transfers == 0 {
					View(tx, audit)
					return
				}
				Update(tx, func() {
					for range transfers {
						from, to := rng.Uint64N(accounts)*stride, rng.Uint64N(accounts)*stride
						tx.Store(from, tx.Load(from)-1)
						tx.Store(to, tx.Load(to)+1)
					}
					audit()
				})
			}
		})
		assert.Zero(t, torn.Load(), "attempts that saw money made or lost")
	})
}

// Each transaction sets one word above the greater of two. A lost update or a
// write skew makes two of them reach the same value.
func TestSerializable(t *testing.T) {
	forEachAlgorithm(t, func(t *testing.T, alg Algorithm) {
		const x, y = 0, 2 * stripeWords
		mem := make(Memory, y+1)
		stm := alg.New(mem)
		var commits atomic.Uint64
		hammer(func() func(*rand.Rand) {
			tx := stm.NewTx()
			return func(rng *rand.Rand) {
				Update(tx, func() {
					next := max(tx.Load(x), tx.Load(y)) + 1
					stumble(rng)
					tx.Store(rng.Uint64N(2)*y, next)
					stumble(rng)
				})
				commits.Add(1)
			}
		})
		assert.Equal(t, commits.Load(), max(mem[x].Load(), mem[y].Load()))
	})
}

// A rival changes a word that an attempt has read, after the attempt's last access.
func TestCommitValidates(t *testing.T) {
	forEachAlgorithm(t, func(t *testing.T, alg Algorithm) {
		mem := make(Memory, 16)
		stm := alg.New(mem)
		tx, rival := stm.NewTx(), stm.NewTx()
		switch tx.(type) {
		case *tmlTx, *tlrwTx: // which need not validate, because they keep the rival out
			Update(tx, func() {
				tx.Store(0, tx.Load(8)+1)
				if s, ok := stm.(*tml); ok {
					assert.True(t, locked(s.seq.Load()))
				} else {
					assert.False(t, write(rival, 8))
				}
			})
			return
		}
		first := true
		var wg sync.WaitGroup
		Update(tx, func() {
			tx.Store(0, tx.Load(8)+1)
			if !first {
				return
			}
			first = false
			wg.Go(func() { Update(rival, func() { rival.Store(8, 10) }) })
			switch tx := tx.(type) {
			case *cohortTx: // the rival cannot commit yet, but can be first in line
				until(func() bool { return tx.stm.tail.Load() != nil })
			case *quiescingTx: // the rival can commit, but not return
				until(func() bool { return mem[8].Load() != 0 })
			default:
				wg.Wait()
			}
		})
		wg.Wait()
		assert.EqualValues(t, 11, mem[0].Load())
	})
}

// A rival commits between an attempt's two reads, to a word that it has not yet read.
func TestTimestampExtension(t *testing.T) {
	for _, c := range []struct {
		alg      Algorithm
		attempts int
	}{{SwissTM, 1}, {NOrec, 1}, {LSA, 1}, {Patient, 1}, {OrecELA, 1}, {TL2, 2}, {TML, 2}} {
		stm := c.alg.New(make(Memory, 16))
		tx, rival := stm.NewTx(), stm.NewTx()
		attempts := 0
		failures := View(tx, func() {
			tx.Load(0)
			if attempts++; attempts == 1 {
				Update(rival, func() { rival.Store(8, 1) })
			}
			assert.EqualValues(t, 1, tx.Load(8), c.alg.Name)
		})
		assert.Equal(t, c.attempts, attempts, c.alg.Name)
		assert.Equal(t, attempts-1, failures, c.alg.Name)
	}
}

func TestSwissTMIsEagerForWritersAndLazyForReaders(t *testing.T) {
	stm := SwissTM.New(make(Memory, 16))
	tx, rival := stm.NewTx(), stm.NewTx()
	Update(tx, func() {
		tx.Store(0, 1)
		assert.True(t, attempt(rival, true, func() { assert.Zero(t, rival.Load(0)) }))
		assert.False(t, attempt(rival, false, func() {
			rival.Store(0, 2)
			t.Error("the second writer was not stopped at its write")
		}))
	})
}

func TestSwissTMFavoursOlderLongTransactions(t *testing.T) {
	stm := SwissTM.New(make(Memory, 256))
	start := func(first, writes Addr) *swissTx {
		tx := stm.NewTx().(*swissTx)
		tx.begin(false)
		for i := range writes {
			tx.Store(first+i, 1)
		}
		return tx
	}
	short, older, younger := start(0, greedyWrites), start(64, greedyWrites+1), start(128, greedyWrites+1)

	assert.True(t, short.yieldsTo(younger))
	assert.True(t, younger.yieldsTo(older))
	assert.False(t, younger.yieldsTo(short))
	assert.False(t, older.yieldsTo(younger))
	assert.True(t, younger.yieldsTo(short), "a doomed transaction must not wait")
}

func TestLastOfACohortWritesInPlace(t *testing.T) {
	mem := make(Memory, 1)
	stm := Cohorts.New(mem)
	tx, rival := stm.NewTx().(*cohortTx), stm.NewTx()
	var wg sync.WaitGroup
	Update(tx, func() {
		wg.Go(func() { Update(rival, func() { rival.Store(0, rival.Load(0)+1) }) })
		until(func() bool { return tx.turbo.Load() != 0 })
		tx.Store(0, tx.Load(0)+10)
		assert.EqualValues(t, 10, mem[0].Load())
	})
	wg.Wait()
	assert.EqualValues(t, 11, mem[0].Load(), "the rival must fail validation and run again")
}

// Were the orec to get its old value back, a reader could check it, read the
// doomed write, and find it unchanged.
func TestLSAAbortRestoresWordsButNotOrecs(t *testing.T) {
	mem := make(Memory, 1)
	tx := LSA.New(mem).NewTx().(*lsaTx)
	before := tx.orec(0).Load()
	require.True(t, write(tx, 0))
	tx.Store(0, 2)
	tx.rollback(1)
	assert.Zero(t, mem[0].Load())
	assert.NotEqual(t, before, tx.orec(0).Load())
	assert.LessOrEqual(t, tx.orec(0).Load(), tx.clock.now())
}

func TestTLRWReadersShareAndShutOutWriters(t *testing.T) {
	assert.EqualValues(t, 64, unsafe.Sizeof(slotLock{}))
	for _, taken := range []uint32{0, lockSlots - 1, lockSlots} { // both, one or neither has a slot
		stm := TLRW.New(make(Memory, 1)).(*tlrw)
		stm.ids.Store(taken)
		a, b := stm.NewTx(), stm.NewTx()
		for _, pair := range [][2]Tx{{a, b}, {b, a}} {
			tx, rival := pair[0], pair[1]
			tx.begin(false)
			tx.Load(0)
			assert.True(t, attempt(rival, true, func() { rival.Load(0) }))
			assert.False(t, write(rival, 0))
			v := tx.Load(0) // past a writer that is waiting for it
			rival.rollback(1)
			tx.Store(0, v+1)
			assert.False(t, attempt(rival, true, func() { rival.Load(0) }))
			rival.rollback(1)
			assert.True(t, tx.commit())
		}
		assert.EqualValues(t, 2, stm.mem[0].Load())
		assert.Equal(t, make([]slotLock, 1), stm.locks, "a lock is still held")
	}
}

func TestOtherPanicsPropagate(t *testing.T) {
	tx := TL2.New(make(Memory, 1)).NewTx()
	require.PanicsWithValue(t, "bug", func() { Update(tx, func() { panic("bug") }) })
}

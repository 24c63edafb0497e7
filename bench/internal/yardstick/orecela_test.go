package yardstick

import (
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
)

// While the word at private is nonzero, the one at data belongs to whoever set it.
const (
	private Addr = iota
	data
)

func forEachOrecELA(t *testing.T, test func(*testing.T, Algorithm)) {
	t.Run(OrecELA.Name, func(t *testing.T) { test(t, OrecELA) })
	if HasTSC() {
		t.Run(OrecELATSC.Name, func(t *testing.T) { test(t, OrecELATSC) })
	}
}

// readsPrivateData reports whether an attempt that found data shared can read what
// its new owner then wrote. wait gives the owner its chance.
func readsPrivateData(alg Algorithm, wait func(written func() bool)) (leaked bool) {
	mem := make(Memory, 2)
	stm := alg.New(mem)
	tx, owner := stm.NewTx(), stm.NewTx()
	var wg sync.WaitGroup
	defer wg.Wait()
	View(tx, func() {
		if tx.Load(private) != 0 {
			return
		}
		wg.Go(func() {
			Update(owner, func() { owner.Store(private, 1) })
			mem[data].Store(1)
		})
		until(func() bool { return mem[private].Load() != 0 })
		wait(func() bool { return mem[data].Load() != 0 })
		leaked = tx.Load(data) != 0
	})
	return leaked
}

func TestDoomedAttemptsMissPrivateData(t *testing.T) {
	assert.False(t, readsPrivateData(OrecELA, until))
	if HasTSC() { // whose owner waits for the attempt
		assert.False(t, readsPrivateData(OrecELATSC, func(written func() bool) { assert.False(t, soon(written)) }))
	}
	for _, control := range []Algorithm{TL2, LSA, Patient} {
		assert.True(t, readsPrivateData(control, until), control.Name)
	}
}

func TestOrecELAWritersLeaveInOrder(t *testing.T) {
	mem := make(Memory, 2)
	tx := OrecELA.New(mem).NewTx().(*pollingTx)
	earlier := tx.clock.tick() // a writer that has yet to write back
	left := inBackground(t, func() { Update(tx, func() { tx.Store(private, 1) }) })
	until(func() bool { return mem[private].Load() != 0 })
	assert.False(t, soon(left))
	tx.finished.Store(earlier)
}

// Transactions add to data while it is shared. An owner makes it odd for a while,
// outside any transaction, and nobody else may see or disturb that.
func TestPrivatization(t *testing.T) {
	forEachOrecELA(t, func(t *testing.T, alg Algorithm) {
		mem := make(Memory, 2)
		stm := alg.New(mem)
		var owned, seen, disturbed atomic.Int64
		hammer(func() func(*rand.Rand) {
			tx := stm.NewTx()
			return func(rng *rand.Rand) {
				take, shared := rng.IntN(4) == 0, false
				Update(tx, func() {
					if shared = tx.Load(private) == 0; !shared {
						return
					}
					stumble(rng)
					v := tx.Load(data)
					seen.Add(int64(v % 2))
					if take {
						tx.Store(private, 1)
					} else {
						tx.Store(data, v+2)
					}
				})
				if take && shared {
					owned.Add(1)
					odd := mem[data].Add(1)
					runtime.Gosched()
					if !mem[data].CompareAndSwap(odd, odd+1) {
						disturbed.Add(1)
					}
					Update(tx, func() { tx.Store(private, 0) })
				}
			}
		})
		assert.Positive(t, owned.Load())
		assert.Zero(t, seen.Load(), "attempts that read private data")
		assert.Zero(t, disturbed.Load(), "writes to private data")
	})
}

package tmds_test

import (
	"maps"
	"math"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
)

func TestUnchangedSlotIsOnlyRead(t *testing.T) {
	eachEntryMap(t, func(t *testing.T, m entryMap[int, float64]) {
		m.Store(1, math.NaN()) // unequal to itself, but the same bit for bit
		m.Store(2, 0)
		v := tmds.NewVar(math.NaN())
		type slot = tmds.Slot[float64]
		for _, name := range []string{"short", "general"} {
			var other btree.Map[int, float64] // whose first write is a general transaction
			if name == "short" {
				other.Store(0, 0)
			}
			read := func(tx tmds.Tx) {
				m.in(tx).Load(1)
				m.in(tx).Load(2)
				m.in(tx).Load(3)
				m.in(tx).Len()
				v.In(tx).Load()
			}
			changed, stop := tmds.Watch(read)
			runs := 0
			tmds.Do(func(tx tmds.Tx) {
				read(tx)
				runs++
				if runs > 1 {
					return
				}
				assert.NoError(t, tmds.Compute4(m.entry(1), m.entry(3), v.Entry(), other.Entry(0), func(a, b, c, d slot) (_, _, _, _ slot, _ error) {
					return a.With(a.Value()), b.Deleted(), c, d.With(1), nil
				}))
			})
			assert.Equal(t, 1, runs, name)
			assert.False(t, hasFired(changed), name)

			// This is equal to what the entry holds, but not the same.
			require.NoError(t, tmds.Compute2(m.entry(2), v.Entry(), func(a, b slot) (_, _ slot, _ error) {
				return a.With(-a.Value()), b, nil
			}))
			assert.True(t, hasFired(changed), name)
			stop()
		}
	})
}

func hasFired(changed <-chan struct{}) bool {
	select {
	case <-changed:
		return true
	default:
		return false
	}
}

// An entry that is only read still has to be current at the commit, or there would be write skew.
func TestCompute2ValidatesWhatItOnlyReads(t *testing.T) {
	eachEntryMapPair(t, func(t *testing.T, a, b entryMap[int, int]) {
		a.Store(0, 0)
		b.Store(0, 0)
		takeIfBothFree := func(own, other tmds.Entry[int, int], meanwhile func()) {
			assert.NoError(t, tmds.Compute2(other, own, func(theirs, ours intSlot) (_, _ intSlot, _ error) {
				meanwhile()
				if theirs == (intSlot{}) {
					ours = ours.With(1)
				}
				return theirs, ours, nil
			}))
		}
		takeIfBothFree(a.entry(1), b.entry(2), func() { elsewhere(func() { takeIfBothFree(b.entry(2), a.entry(1), func() {}) }) })
		assert.Equal(t, []bool{false, true}, []bool{a.Contains(1), b.Contains(2)})
	})
}

func TestCompute2WakesTheSleepersOfEachEntry(t *testing.T) {
	eachNodeSize(t, func(t *testing.T) {
		eachEntryMapPair(t, func(t *testing.T, a, b entryMap[int, int]) {
			for key := range 10 {
				a.Store(10+key, 0)
				b.Store(10+key, 0)
			}
			synctest.Test(t, func(t *testing.T) {
				var v tmds.Var[int]
				// The calls insert, replace and delete.
				for round, next := range []intSlot{slotOf(1), slotOf(2), {}} {
					var sleepers []task
					for _, load := range []func(tmds.Tx) (int, bool){
						func(tx tmds.Tx) (int, bool) { return a.in(tx).Load(1) },
						func(tx tmds.Tx) (int, bool) { return b.in(tx).Load(2) },
						func(tx tmds.Tx) (int, bool) { return v.In(tx).Load(), true },
					} {
						sleepers = append(sleepers, start(func() {
							tmds.Do(func(tx tmds.Tx) {
								if value, _ := load(tx); value == round {
									tx.Retry()
								}
							})
						}))
					}
					synctest.Wait()
					require.NoError(t, tmds.Compute3(a.entry(1), b.entry(2), v.Entry(), func(_, _, _ intSlot) (_, _, _ intSlot, _ error) {
						return next, next, next, nil
					}))
					synctest.Wait()
					for i, sleeper := range sleepers {
						require.True(t, sleeper.ended(), "sleeper %d in round %d", i, round)
					}
				}
			})
		})
	})
}

func TestSnapshotSeesNoneOfALaterCompute2(t *testing.T) {
	eachNodeSize(t, func(t *testing.T) {
		eachEntryMapPair(t, func(t *testing.T, a, b entryMap[int, int]) {
			for key := range 40 {
				a.Store(key, key)
				b.Store(key+100, key)
			}
			v := tmds.NewVar(5)
			want := []any{maps.Collect(a.All()), maps.Collect(b.All()), a.Len(), b.Len(), 5}
			commit(t, tmds.Snapshot, func(tx tmds.Tx) {
				for key := range 40 {
					assert.NoError(t, tmds.Compute2(b.entry(key+100), v.Entry(), passOne))
					assert.NoError(t, tmds.Compute2(a.entry(key), b.entry(key+200), swapSlots))
				}
				x, y := a.in(tx), b.in(tx)
				assert.Equal(t, want, []any{maps.Collect(x.All()), maps.Collect(y.All()), x.Len(), y.Len(), v.In(tx).Load()})
			})
		})
	})
}

func TestIrrevocablyHoldsBackCompute2AndNotLoad2(t *testing.T) {
	eachEntryMap(t, func(t *testing.T, m entryMap[int, int]) {
		m.Store(1, 1)
		var v tmds.Var[int]
		stats := countFromNow()
		_, end := hold(t, tmds.Irrevocably)
		writer := start(func() { assert.NoError(t, tmds.Compute2(m.entry(1), v.Entry(), passOne)) })
		await(t, func() bool { return stats().TokenWaits > 0 })
		x, y := tmds.Load2(m.entry(1), v.Entry())
		assert.Equal(t, []intSlot{slotOf(1), slotOf(0)}, []intSlot{x, y})
		end()
		<-writer
		assert.Equal(t, 1, v.Load())
	})
}

// The callback is slower than any of its rivals, which would spoil every try if nothing held them back.
func TestSlowCompute2AmongQuickWriters(t *testing.T) {
	const calls, bonus = 3, 1 << 26
	eachEntryMap(t, func(t *testing.T, m entryMap[int, int]) {
		var v tmds.Var[int]
		stop := hammer(3, func(worker int) {
			if worker == 0 {
				assert.NoError(t, tmds.Compute2(v.Entry(), m.entry(1), passOne))
			} else {
				tmds.Do(func(tx tmds.Tx) {
					m.in(tx).Compute(1, func(n int, _ bool) (int, bool) { return n - 1, true })
					v.In(tx).Update(increment)
				})
			}
			runtime.Gosched()
		})
		for range calls {
			assert.NoError(t, tmds.Compute2(m.entry(1), v.Entry(), func(x, y intSlot) (_, _ intSlot, _ error) {
				for range 50 {
					runtime.Gosched()
				}
				return x.With(x.Value() + bonus), y.With(y.Value() + bonus), nil
			}))
		}
		stop()
		x, y := tmds.Load2(m.entry(1), v.Entry())
		assert.Equal(t, 2*calls*bonus, x.Value()+y.Value())
	})
}

// A rival spoils every try until the call has a reservation, and then has to wait for it.
func TestCompute2ThatKeepsLosingReservesEachEntry(t *testing.T) {
	eachEntryMapPair(t, func(t *testing.T, a, b entryMap[int, int]) {
		for spoiled, m := range []entryMap[int, int]{a, b} {
			synctest.Test(t, func(t *testing.T) { // in which a lease lasts while anybody runs
				var rival task
				runs := 0
				require.NoError(t, tmds.Compute2(a.entry(0), b.entry(1), func(x, y intSlot) (intSlot, intSlot, error) {
					runs++
					require.Less(t, runs, 20)
					rival = start(func() { m.Store(spoiled, 100*runs) })
					synctest.Wait()
					return passOne(x, y)
				}))
				<-rival
				assert.Greater(t, runs, 1)
			})
		}
	})
}

func TestLoad2AndCompute2SeeOneState(t *testing.T) {
	eachEntryMap(t, func(t *testing.T, m entryMap[int, int]) {
		var v tmds.Var[int]
		var rounds atomic.Int32
		defer hammer(2, func(worker int) {
			if worker == 0 {
				assert.NoError(t, tmds.Compute2(m.entry(1), v.Entry(), passOne))
			} else {
				tmds.Do(func(tx tmds.Tx) {
					n, _ := m.in(tx).Load(1)
					m.in(tx).Clear()
					m.in(tx).Store(1, n-1)
					v.In(tx).Update(increment)
				})
			}
			if rounds.Add(1)%64 == 0 {
				runtime.Gosched()
			}
		})()
		for range scaled(200_000) {
			x, y := tmds.Load2(m.entry(1), v.Entry())
			require.Zero(t, x.Value()+y.Value())
			y, x = tmds.Load2(v.Entry(), m.entry(1))
			require.Zero(t, x.Value()+y.Value())
			require.Same(t, errRefused, tmds.Compute2(v.Entry(), m.entry(1), func(x, y intSlot) (_, _ intSlot, _ error) {
				require.Zero(t, x.Value()+y.Value())
				return x, y, errRefused
			}))
		}
	})
}

// The race detector judges this one.
func TestCompute2HappensBeforeTheLoad2ThatSeesIt(t *testing.T) {
	eachEntryMap(t, func(t *testing.T, m entryMap[int, *int]) {
		m.Store(0, nil)
		var v tmds.Var[*int]
		writer := start(func() {
			assert.NoError(t, tmds.Compute2(m.entry(1), v.Entry(), func(a, b tmds.Slot[*int]) (_, _ tmds.Slot[*int], _ error) {
				x, y := 1, 2
				return a.With(&x), b.With(&y), nil
			}))
		})
		for {
			if a, b := tmds.Load2(m.entry(1), v.Entry()); a.Value() != nil {
				assert.Equal(t, 3, *a.Value()+*b.Value())
				break
			}
			runtime.Gosched()
		}
		<-writer
	})
}

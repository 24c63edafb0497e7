package txn

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/protocol/cell"
)

func TestWaitersLeaveNothingBehind(t *testing.T) {
	for _, want := range []error{nil, context.Canceled} {
		synctest.Test(t, func(t *testing.T) {
			const waiters, each = 50, 100
			var item intVar
			var q Queue
			others := make([]intVar, waiters*each)
			subscribed := func() (n int) {
				for i := range others {
					if hasSleepers(&others[i].Cell) {
						n++
					}
				}
				return n
			}
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			for w := range waiters {
				go func() {
					assert.Equal(t, want, RunContext(ctx, func(tx Tx) {
						for i := range each {
							others[w*each+i].in(tx)
						}
						Await(tx, &q, &item)
					}))
				}()
			}
			synctest.Wait()
			assert.Equal(t, len(others), subscribed())
			assert.True(t, hasSleepers(&item.Cell))
			for w := q.first; w != nil; w = w.next {
				assert.Equal(t, w == q.first, w.subscribed, "only the leader subscribes to the condition")
			}

			if want == nil {
				item.set(1)
			} else {
				cancel()
			}
			synctest.Wait()
			assert.Zero(t, subscribed())
			assert.False(t, hasSleepers(&item.Cell))
			assert.Nil(t, q.first)
			assert.Nil(t, q.last)
		})
	}
}

// retireFor is Retire for one wake key.
func (tx Tx) retireFor(c *cell.Cell, key cell.WakeKey) { tx.d.entry(c, key) }

func TestSleepersWakeByKey(t *testing.T) {
	type keys = []cell.WakeKey
	for _, test := range []struct{ written, woken keys }{
		{keys{1}, keys{cell.AnyKey, 1}},
		{keys{9}, keys{cell.AnyKey}},
		{keys{3, 9, 1}, keys{cell.AnyKey, 1, 3}},
		{keys{1, cell.AnyKey}, keys{cell.AnyKey, 1, 2, 3}},
	} {
		c := new(cell.Cell)
		var sleepers [4]cell.Sleeper
		for key := range sleepers {
			sleepers[key].Wake = func() {}
			require.True(t, sleepers[key].Subscribe(readList{{Witness: c.Witness(), Key: cell.WakeKey(key)}}))
		}
		Run(func(tx Tx) { tx.retireFor(c, 8) }) // which must leave the flag up for the others
		Run(func(tx Tx) {
			for _, key := range test.written {
				tx.retireFor(c, key)
			}
		})
		var woken keys
		for key := range sleepers {
			sleepers[key].Unsubscribe()
			if sleepers[key].Woken() {
				woken = append(woken, cell.WakeKey(key))
			}
		}
		assert.Equal(t, test.woken, woken)
		assert.False(t, hasSleepers(c))
	}
}

func TestWakeKeysOfOneCellReuseTheirRoom(t *testing.T) {
	c := new(cell.Cell)
	Run(func(tx Tx) {
		tx.retireFor(c, 1)
		tx.retireFor(c, 2)
		assert.Zero(t, testing.AllocsPerRun(1000, func() {
			_ = tx.Nested(func(tx Tx) error {
				tx.retireFor(c, 2)
				tx.retireFor(c, 3)
				return context.Canceled
			})
		}))
		assert.Equal(t, []otherKey{{cell: c, key: 2}}, tx.d.writes.otherKeys)
	})
}

func TestWatchUnsubscribesHoweverItEnds(t *testing.T) {
	for name, test := range map[string]struct {
		inRead func(last *intVar)
		after  func(last *intVar, stop func())
	}{
		"stopped":        {after: func(_ *intVar, stop func()) { stop() }},
		"fired":          {after: func(last *intVar, _ func()) { last.set(1) }},
		"fired at once":  {inRead: func(last *intVar) { last.set(1) }},
		"read panicking": {inRead: func(*intVar) { panic(assert.AnError) }},
	} {
		t.Run(name, func(t *testing.T) {
			var first, last intVar
			defer func() {
				_ = recover()
				assert.False(t, hasSleepers(&first.Cell))
			}()
			_, stop := Watch(func(tx Tx) {
				first.in(tx)
				last.in(tx)
				if test.inRead != nil {
					test.inRead(&last)
				}
			})
			if test.after != nil {
				assert.True(t, hasSleepers(&first.Cell))
				test.after(&last, stop)
			}
		})
	}
}

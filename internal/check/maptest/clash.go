package maptest

import (
	"fmt"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// A clash is an op of a transaction, and a rival's writes that change its
// result. Whatever the map's structure, the transaction has to notice.
type clash struct {
	m     intMap
	about string
	op    op
	rival []op
	// stale and fresh are op's results before and after the rival's writes.
	stale, fresh result
	// before is the map's first state, after is that with the rival's
	// writes, and final is that with op's as well.
	before, after, final []entry
}

// newClash returns a clash that lacks only its map, or false if rival leaves
// the result of o as it was.
func (s *suite) newClash(before []entry, o op, rival ...op) (clash, bool) {
	c := clash{op: o, rival: rival, before: before, stale: s.newModel(before).apply(o)}
	state := s.newModel(before)
	state.applyAll(rival)
	c.after = slices.Clone(state.entries)
	c.fresh = state.apply(o)
	c.final = state.entries
	return c, !c.stale.equal(c.fresh)
}

func (c clash) String() string { return fmt.Sprintf("%v against %v, in %s", c.op, c.rival, c.about) }

func (c clash) observe(tx tmds.Tx) result { return c.op.apply(c.m.in(tx), c.m.ordered) }

func (c clash) interfere(v view) {
	for _, write := range c.rival {
		write.apply(v, c.m.ordered)
	}
}

// writeSkew has the rival find a flag unset that the transaction sets, which
// leaves one serial order: the rival first. A transaction that commits the
// stale result has kept no witness of it.
func (c clash) writeSkew(t *testing.T, observe func(tmds.Tx) result, want []entry) {
	var (
		flag tmds.Var[bool]
		got  result
	)
	interfere := asideOnce(func() {
		c.interfere(c.m)
		assert.False(t, flag.Load(), "a write shows before its commit")
	})
	atomically(func(tx tmds.Tx) {
		got = observe(tx)
		flag.In(tx).Store(true)
		interfere()
	})
	requireSame(t, c.fresh, got, c)
	c.requireState(t, want)
}

func (c clash) requireState(t *testing.T, want []entry) {
	require.NoError(t, c.m.check(), c)
	requireSame(t, result{entries: want}, op{method: opAll}.apply(c.m, c.m.ordered), c)
}

func (c clash) commits(t *testing.T) { c.writeSkew(t, c.observe, c.final) }

// commitsAfterUndo is commits for an op in a nested part that fails. The
// transaction still knows the result, so it still depends on it.
func (c clash) commitsAfterUndo(t *testing.T) {
	c.writeSkew(t, func(tx tmds.Tx) (r result) {
		undone(tx, func(tx tmds.Tx) { r = c.observe(tx) })
		return r
	}, c.after)
}

// opaque has the rival set a flag atomically with its writes, between an
// attempt's reads of the flag and of the map. No attempt, not even a doomed
// one, may see the one change without the other.
func (c clash) opaque(t *testing.T, flagFirst bool) {
	var flag tmds.Var[bool]
	interfere := asideOnce(func() {
		atomically(func(tx tmds.Tx) {
			c.interfere(c.m.in(tx))
			flag.In(tx).Store(true)
		})
	})
	var torn []result
	catchUp := NewCatchUp()
	err := tmds.Atomically(func(tx tmds.Tx) error {
		catchUp(tx)
		var (
			flagged bool
			got     result
		)
		if flagFirst {
			flagged = flag.In(tx).Load()
			interfere()
			got = c.observe(tx)
		} else {
			got = c.observe(tx)
			interfere()
			flagged = flag.In(tx).Load()
		}
		if flagged && !got.equal(c.fresh) || !flagged && !got.equal(c.stale) {
			torn = append(torn, got)
		}
		return errUndo
	})
	require.ErrorIs(t, err, errUndo)
	require.Empty(t, torn, c)
	c.requireState(t, c.after)
}

// NewCatchUp returns a function that makes an attempt read the clock, by
// showing it many recent writes. An attempt that keeps a stale start time
// validates at every cell, which would hide a search that forgets to.
func NewCatchUp() func(tmds.Tx) {
	var recent [24]tmds.Var[bool] // more than an attempt will validate without the clock
	for i := range recent {
		recent[i].Store(true)
	}
	return func(tx tmds.Tx) {
		for i := range recent {
			recent[i].In(tx).Load()
		}
	}
}

func (c clash) opaqueFlagFirst(t *testing.T) { c.opaque(t, true) }
func (c clash) opaqueFlagLast(t *testing.T)  { c.opaque(t, false) }

// wakes has the transaction sleep until the result is the fresh one. The
// rival writes while it is asleep, and gives it time to fall asleep again.
func (c clash) wakes(t *testing.T) {
	c.sleep(t, func(tx tmds.Tx, wait func(tmds.Tx) error) error { return wait(tx) })
}

// wakesInOrElse is wakes for a branch that is followed by another that retries.
func (c clash) wakesInOrElse(t *testing.T) {
	var never tmds.Var[bool]
	c.sleep(t, func(tx tmds.Tx, wait func(tmds.Tx) error) error {
		return tx.OrElse(wait, func(tx tmds.Tx) error {
			if !never.In(tx).Load() {
				tx.Retry()
			}
			return nil
		})
	})
}

func (c clash) sleep(t *testing.T, body func(tx tmds.Tx, wait func(tmds.Tx) error) error) {
	synctest.Test(t, func(t *testing.T) {
		done := make(chan error, 1)
		go func() {
			done <- tmds.AtomicallyContext(t.Context(), func(tx tmds.Tx) error {
				return body(tx, func(tx tmds.Tx) error {
					if !c.observe(tx).equal(c.fresh) {
						tx.Retry()
					}
					return errUndo
				})
			})
		}()
		synctest.Wait() // returns only if the sleeper is parked, using no CPU
		require.Empty(t, done, "no sleep: %v", c)
		for _, write := range c.rival {
			write.apply(c.m, c.m.ordered)
			synctest.Wait()
		}
		require.Len(t, done, 1, "lost wake-up: %v", c)
		require.ErrorIs(t, <-done, errUndo)
	})
	c.requireState(t, c.after)
}

// frozen reads the map in a snapshot that was taken before the rival wrote.
func (c clash) frozen(t *testing.T) {
	runs := 0
	snapshot(func(tx tmds.Tx) {
		runs++
		aside(func() { c.interfere(c.m) })
		requireSame(t, c.stale, c.observe(tx), c)
	})
	require.Equal(t, 1, runs)
	c.requireState(t, c.after)
}

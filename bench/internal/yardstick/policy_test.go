package yardstick

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// write runs an attempt of tx as far as a store to a, and reports whether it got there.
func write(tx Tx, a Addr) (ok bool) {
	defer func() { ok = recover() == nil }()
	tx.begin(false)
	tx.Store(a, 1)
	return
}

// three returns descriptors of one STM, of which the first has locked words 0 and 1.
func three(alg Algorithm) (winner, a, b Tx) {
	stm := alg.New(make(Memory, 8))
	winner = stm.NewTx()
	winner.begin(false)
	winner.Store(0, 1)
	winner.Store(1, 1)
	return winner, stm.NewTx(), stm.NewTx()
}

func TestLosersOfOneAddressTakeTurns(t *testing.T) {
	winner, a, b := three(OnAddress)
	require.False(t, write(a, 0))
	a.rollback(1)
	require.False(t, write(b, 1))
	b.rollback(1) // another address, so it need not wait

	require.False(t, write(b, 0))
	resumed := inBackground(t, func() { b.rollback(2) })
	assert.True(t, winner.commit())
	assert.False(t, soon(resumed), "a has not had its turn")
	Update(a, func() { a.Store(0, 2) })
}

func TestLoserWaitsForItsKillerToCommit(t *testing.T) {
	winner, loser, _ := three(OnKiller)
	require.False(t, write(loser, 0))
	resumed := inBackground(t, func() { loser.rollback(1) })
	graph := &winner.(*killerTx).graph.mu
	until(func() bool {
		graph.Lock()
		defer graph.Unlock()
		return loser.(*killerTx).awaited == winner
	})

	winner.(*killerTx).await(loser.(*killerTx)) // returns, for it would close a cycle
	winner.rollback(1)
	assert.False(t, soon(resumed), "the killer has only aborted")
	Update(winner, func() {})
}

func TestHourglassHoldsBackOnlyNewAttempts(t *testing.T) {
	winner, toxic, newcomer := three(Hourglass)
	for failures := 1; failures <= toxicAfter; failures++ {
		View(newcomer, func() {}) // the way is still open
		require.False(t, write(toxic, 0))
		toxic.rollback(failures)
	}
	ran := inBackground(t, func() { View(newcomer, func() {}) })
	assert.True(t, winner.commit())
	assert.False(t, soon(ran))
	Update(toxic, func() { toxic.Store(0, 2) })
}

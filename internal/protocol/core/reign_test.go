package core

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
)

func reignOnce(t *testing.T) { assert.NoError(t, Irrevocably(func(Tx) error { return nil })) }

// The bubble's Irrevocably stops its clock, and with it the lease that the write is waiting out.
func TestNextReignWaitsOutNoClaimInAnotherBubble(t *testing.T) {
	first := beginReign(nil)
	defer start(func() { reignOnce(t) })()
	eventually(t, func() bool { return lastReign.Load() != first })
	second := lastReign.Load()
	defer start(func() {
		eventually(t, func() bool {
			first.mu.Lock()
			defer first.mu.Unlock()
			return len(first.passes) == 1 && lastReign.Load() != second
		})
		first.end()
	})()

	synctest.Test(t, func(t *testing.T) {
		var v Var[int]
		s := Streak{contention: contention{score: claimScore}}
		s.lostOn(&v.cell)
		written := start(func() { set(&v, 1) })
		reignOnce(t)
		s.End()
		written()
		assert.Equal(t, 1, get(&v))
	})
}

package core

import (
	"testing"
	"testing/synctest"
	"time"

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

// The third must wait for the first, in its own bubble, or the first would sleep for ever.
func TestReignSeesPastAStrangerThatHasOnlyJustLinedUp(t *testing.T) {
	begun, linedUp, ended := make(chan struct{}), make(chan struct{}), make(chan struct{})
	defer start(func() {
		<-begun
		second := new(reign)
		first := second.lineUp()
		close(linedUp)
		<-ended
		second.Follow(nil, &first.Turn)
		second.End()
	})()

	synctest.Test(t, func(t *testing.T) {
		first := beginReign(nil)
		close(begun)
		<-linedUp
		third := start(func() { reignOnce(t) })
		time.Sleep(time.Second)
		first.end()
		close(ended)
		third()
	})
}

func TestReignsWaitOnceForABodyThatIsBlocked(t *testing.T) {
	var v Var[int]
	s := Streak{contention: contention{score: claimScore}}
	defer s.End()
	for attempt := range 2 {
		start(func() { s.lostOn(&v.cell) })()
		before := s.ticket.lease.Load()
		for i := range owedWrongs + 4 {
			assert.NoError(t, Irrevocably(func(tx Tx) error {
				Store(tx, &v.cell, i)
				return nil
			}))
		}
		assert.Equal(t, 2*before, s.ticket.lease.Load(), "attempt %d", attempt)
	}
}

func TestReignsFindAReaderBehindABodyThatIsBlocked(t *testing.T) {
	var v Var[int]
	write := func(tx Tx) error {
		Store(tx, &v.cell, 1)
		return nil
	}
	blocked, reader := Streak{contention: contention{score: claimScore}}, contention{}
	defer blocked.End()
	defer reader.finish()
	start(func() { blocked.lostOn(&v.cell) })()
	for range owedWrongs + 1 {
		assert.NoError(t, Irrevocably(write))
	}
	reader.draw()
	reader.stake(nil, loss{culprit: &v.cell, readOnly: true})
	reader.claim.cover(&v.cell)
	assert.NoError(t, Irrevocably(write))
	assert.EqualValues(t, 1, reader.ticket.wrongs.Load())
}

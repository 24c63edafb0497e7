package contention

import (
	"math/bits"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/mem"
)

// start runs f on a new goroutine, and returns a function that waits for its end.
func start(f func()) (wait func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		f()
	}()
	return func() { <-done }
}

func eventually(t *testing.T, cond func() bool) {
	t.Helper()
	require.Eventually(t, cond, time.Minute, 50*time.Microsecond)
}

func holdToken() *Token {
	token := AwaitToken(new([]cell.Read))
	token.Hold()
	return token
}

// write is a commit's dealings with this package, for one cell.
func write(c *cell.Cell) {
	var m Manager
	defer m.Finish()
	var a Admission
	defer a.Close()
	ws := []cell.Write{{Cell: c}}
	for {
		token := HeldToken()
		if a.Admits(&m, ws, token) {
			a.Override(&m, ws, token)
			return
		}
		if !a.Own(ws) {
			a.Wait(nil, &m)
		}
	}
}

func writeIrrevocably(c *cell.Cell) {
	defer holdToken().Release()
	write(c)
}

// reserve gives m a new reservation of c, as for its next attempt.
func reserve(m *Manager, c *cell.Cell) {
	m.ReserveFor(nil, FirstTerm)
	m.Reservation.Add(c)
}

// The bubble's wait for the token stops its clock, and with it the lease that the write is waiting out.
func TestNextTokenWaitsOutNoReservationInAnotherBubble(t *testing.T) {
	first := holdToken()
	defer start(func() { holdToken().Release() })()
	eventually(t, func() bool { return tokens.last.Load() != first })
	second := tokens.last.Load()
	defer start(func() {
		eventually(t, func() bool {
			first.mu.Lock()
			defer first.mu.Unlock()
			return len(first.commits) == 1 && tokens.last.Load() != second
		})
		first.Release()
	})()

	synctest.Test(t, func(t *testing.T) {
		c := new(cell.Cell)
		var m Manager
		reserve(&m, c)
		written := start(func() { write(c) })
		holdToken().Release()
		assert.True(t, m.Reservation.overridden.Load(), "the write has gone first")
		m.Finish()
		written()
	})
}

// The third must wait for the first, in its own bubble, or the first would sleep for ever.
func TestTokenSeesPastAStrangerThatHasOnlyJustLinedUp(t *testing.T) {
	begun, linedUp, ended := make(chan struct{}), make(chan struct{}), make(chan struct{})
	defer start(func() {
		<-begun
		second := new(Token)
		first := second.lineUp()
		close(linedUp)
		<-ended
		second.lease.Follow(nil, &first.lease)
		second.lease.End()
	})()

	synctest.Test(t, func(*testing.T) {
		first := holdToken()
		close(begun)
		<-linedUp
		third := start(func() { holdToken().Release() })
		time.Sleep(time.Second)
		first.Release()
		close(ended)
		third()
	})
}

func TestTokensWaitOnceForABodyThatIsBlocked(t *testing.T) {
	c := new(cell.Cell)
	var m Manager
	defer m.Finish()
	for attempt := range 2 {
		start(func() { reserve(&m, c) })()
		before := m.priority.term.Load()
		for range maxDelays + 4 {
			writeIrrevocably(c)
		}
		assert.Equal(t, 2*before, m.priority.term.Load(), "attempt %d", attempt)
	}
}

func TestTokensFindAReaderBehindABodyThatIsBlocked(t *testing.T) {
	c := new(cell.Cell)
	var blocked, reader Manager
	defer blocked.Finish()
	defer reader.Finish()
	start(func() { reserve(&blocked, c) })()
	for range maxDelays + 1 {
		writeIrrevocably(c)
	}
	reserve(&reader, c)
	writeIrrevocably(c)
	assert.EqualValues(t, 1, reader.priority.delays.Load())
}

func TestLayout(t *testing.T) {
	const line = uintptr(mem.CacheLine)
	held := unsafe.Offsetof(tokens.held)
	assert.Greater(t, held-unsafe.Offsetof(tokens.last), line)
	assert.Greater(t, unsafe.Sizeof(tokens)-held, line)
	if bits.UintSize == 64 {
		assert.Equal(t, line, unsafe.Sizeof(lineTable{}))
	}
}

package deque

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

var closers = []func(*Deque[int]){
	(*Deque[int]).Close,
	func(d *Deque[int]) { tmds.Do(func(tx tmds.Tx) { d.In(tx).Close() }) },
	func(d *Deque[int]) { _ = tmds.Irrevocably(func(tx tmds.Tx) error { d.In(tx).Close(); return nil }) },
}

func TestClosedDequeGivesWhatIsLeft(t *testing.T) {
	tiny.use(t)
	inBubbles(t, func(t *testing.T, st style, s side) {
		for n := range 4 * narrow {
			d := filled(n%2*n, n)
			closers[n%len(closers)](d)
			d.Close()
			for left := n; left >= 0; left-- {
				require.ErrorIs(t, st.put(t.Context(), d, side(left%2), -1), ErrClosed)
				require.False(t, tryPushAt(d, s, -1))
				inTx(t, func(tx tmds.Tx) { assert.False(t, tryPushAt(d.In(tx), s, -1)) })
				require.PanicsWithValue(t, ErrClosed, func() { pushAt(d, s, -1) })
				require.NoError(t, d.check())

				want, ok := d.At(int(s) * (left - 1))
				v, err := st.take(t.Context(), d, s)
				require.Equal(t, want, v)
				require.Equal(t, map[bool]error{false: ErrClosed}[ok], err)
			}
			d.Clear()
			require.True(t, d.Closed())
			require.False(t, d.TryPushBack(-1))
		}
	})
}

func TestCloseWakesEveryWaiter(t *testing.T) {
	tiny.use(t)
	synctest.Test(t, func(t *testing.T) {
		for _, closeIt := range closers {
			drained := filled(0, 1)
			drained.PopFront()
			for _, d := range []*Deque[int]{New[int](), drained, filled(1, 1), filled(9, 9)} {
				var waiters sync.WaitGroup
				before := d.slice()
				for i := range 12 {
					st, s := styles[i/2%2], side(i/4%2)
					waiters.Go(func() {
						if len(before) != 0 {
							assert.ErrorIs(t, st.put(t.Context(), d, s, -1), ErrClosed)
						} else if v, err := st.take(t.Context(), d, s); assert.ErrorIs(t, err, ErrClosed) {
							assert.Zero(t, v)
						}
					})
					synctest.Wait()
				}
				if len(before) != 0 {
					waiters.Go(func() { assert.PanicsWithValue(t, ErrClosed, func() { d.PushBack(-1) }) })
					synctest.Wait()
				}
				closeIt(d)
				waiters.Wait()
				require.Equal(t, before, d.slice())
			}
		}
	})
}

func TestElementsPushedWithCloseReachTheWaiters(t *testing.T) {
	inBubbles(t, func(t *testing.T, st style, s side) {
		var d Deque[int]
		results := make(chan error, 3)
		for range cap(results) {
			go func() { _, err := st.take(t.Context(), &d, s); results <- err }()
		}
		synctest.Wait()
		tmds.Do(func(tx tmds.Tx) {
			d.In(tx).PushBack(1)
			d.In(tx).PushBack(2)
			d.In(tx).Close()
		})
		require.ElementsMatch(t, []error{nil, nil, ErrClosed}, []error{<-results, <-results, <-results})
	})
}

func TestErrClosedEndsTheInnermostPart(t *testing.T) {
	var d Deque[int]
	d.Close()
	for _, refused := range []func(TxDeque[int]){func(d TxDeque[int]) { d.TakeBack() }, func(d TxDeque[int]) { d.PushFront(1) }} {
		var log Deque[string]
		part := func(tx tmds.Tx) error {
			log.In(tx).PushBack("undone")
			refused(d.In(tx))
			t.Error("the call returned")
			return nil
		}
		require.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
			log.In(tx).PushBack("kept")
			assert.Equal(t, ErrClosed, tx.Nested(part))
			assert.Equal(t, ErrClosed, tx.OrElse(part, func(tmds.Tx) error { return errUndo }))
			return nil
		}))
		require.Equal(t, ErrClosed, tmds.Atomically(part))
		require.Equal(t, ErrClosed, tmds.Irrevocably(part))
		require.PanicsWithValue(t, ErrClosed, func() { tmds.Do(func(tx tmds.Tx) { _ = part(tx) }) })
		require.Equal(t, []string{"kept"}, log.slice())
	}
}

func TestEndedContextComesBeforeErrClosed(t *testing.T) {
	var d Deque[int]
	d.Close()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	require.ErrorIs(t, d.PutBack(ctx, 1), context.Canceled)
}

func TestCloseRerunsAPushButPushesDoNotRerunClosed(t *testing.T) {
	d := filled(0, 500)
	require.Equal(t, 1, runs(t, func(tx tmds.Tx) { d.In(tx).Closed() }, func() { d.PushBack(1) }))
	require.Equal(t, 2, runs(t, func(tx tmds.Tx) { d.In(tx).TryPushFront(-1) }, d.Close))
	require.NotContains(t, d.slice(), -1)
}

func TestUnmarshalIntoAClosedDeque(t *testing.T) {
	d := filled(0, 2)
	d.Close()
	require.ErrorIs(t, d.UnmarshalJSON([]byte("[7]")), ErrClosed)
	require.Equal(t, []int{0, 1}, d.slice())
}

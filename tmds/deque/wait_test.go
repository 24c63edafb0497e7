package deque

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// A style is a way of calling the methods that wait.
type style struct {
	name string
	take func(context.Context, *Deque[int], side) (int, error)
	put  func(context.Context, *Deque[int], side, int) error
}

var styles = []style{
	{
		"direct",
		func(ctx context.Context, d *Deque[int], s side) (int, error) {
			return [...]func(context.Context) (int, error){d.TakeFront, d.TakeBack}[s](ctx)
		},
		func(ctx context.Context, d *Deque[int], s side, v int) error {
			return [...]func(context.Context, int) error{d.PutFront, d.PutBack}[s](ctx, v)
		},
	},
	{
		"transaction",
		func(ctx context.Context, d *Deque[int], s side) (v int, err error) {
			err = tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
				v = [...]func() int{d.In(tx).TakeFront, d.In(tx).TakeBack}[s]()
				return nil
			})
			return v, err
		},
		func(ctx context.Context, d *Deque[int], s side, v int) error {
			return tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
				pushAt(d.In(tx), s, v)
				return nil
			})
		},
	},
}

var sideNames = [...]string{front: "front", back: "back"}

// inBubbles runs test for each style and side. In a bubble, synctest.Wait returns
// only once every waiter is durably blocked, and a lost wake-up is a deadlock.
func inBubbles(t *testing.T, test func(*testing.T, style, side)) {
	for _, st := range styles {
		for s, name := range sideNames {
			t.Run(st.name+"/"+name, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) { test(t, st, side(s)) })
			})
		}
	}
}

func inTx(t *testing.T, body func(tmds.Tx)) {
	t.Helper()
	assert.NoError(t, tmds.Atomically(func(tx tmds.Tx) error {
		body(tx)
		return nil
	}))
}

func TestTakeSleepsUntilAnyPush(t *testing.T) {
	tiny.use(t)
	states := []func(*Deque[int]){
		func(*Deque[int]) {},
		func(d *Deque[int]) { d.PushBack(0); d.Clear() },
	}
	for n := 1; n <= 2*narrow; n++ { // empty at each place of a chunk, and across a border
		for s := range side(2) {
			states = append(states, func(d *Deque[int]) {
				for range n {
					d.PushBack(0)
				}
				for range n - 1 {
					popAt(d, s)
				}
				popAt(d, s.other())
			})
		}
	}
	inBubbles(t, func(t *testing.T, st style, s side) {
		for _, prepare := range states {
			for i, pusher := range slices.Concat(styles, styles) {
				var d Deque[int]
				prepare(&d)
				var got atomic.Int64
				go func() {
					v, _ := st.take(t.Context(), &d, s)
					got.Store(int64(v))
				}()
				synctest.Wait()
				sleeps := tmds.ReadStats().Sleeps
				time.Sleep(time.Second)
				require.Equal(t, sleeps, tmds.ReadStats().Sleeps, "the taker woke for nothing")

				require.NoError(t, pusher.put(t.Context(), &d, side(i/len(styles)), 7))
				synctest.Wait()
				require.EqualValues(t, 7, got.Load())
				require.Zero(t, d.Len())
			}
		}
	})
}

func TestPutSleepsUntilThereIsRoom(t *testing.T) {
	tiny.use(t)
	makeRoom := []func(*Deque[int]){
		func(d *Deque[int]) { d.PopFront() },
		func(d *Deque[int]) { d.PopBack() },
		func(d *Deque[int]) { inTx(t, func(tx tmds.Tx) { d.In(tx).PopFront() }) },
		func(d *Deque[int]) { d.Clear() },
		func(d *Deque[int]) { assert.NoError(t, d.UnmarshalJSON([]byte("[]"))) },
	}
	inBubbles(t, func(t *testing.T, st style, s side) {
		for limit := 1; limit <= 4*narrow; limit++ {
			for _, free := range makeRoom {
				d := filled(limit, limit)
				go func() { assert.NoError(t, st.put(t.Context(), d, s, -1)) }()
				synctest.Wait()
				require.NotContains(t, d.slice(), -1)
				free(d)
				synctest.Wait()
				v, _ := popAt(d, s)
				require.Equal(t, -1, v)
				require.NoError(t, d.check())
			}
		}
	})
}

func TestPushWaitsWhileFull(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := filled(1, 1)
		go d.PushBack(1)
		synctest.Wait()
		go d.PushFront(2)
		for want := range 3 {
			synctest.Wait()
			require.Equal(t, []int{want}, d.slice())
			d.PopFront()
		}
	})
}

func TestOneChangeWakesOneOfAThousand(t *testing.T) {
	const waiters, changes = 1000, 100
	run := func(t *testing.T, wait func(context.Context) error, change func()) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		var served atomic.Int64
		for range waiters {
			go func() {
				if wait(ctx) == nil {
					served.Add(1)
				}
			}()
		}
		synctest.Wait()
		before := tmds.ReadStats().Sleeps // whoever runs again in vain sleeps again
		for i := range changes {
			change()
			synctest.Wait()
			require.EqualValues(t, i+1, served.Load())
		}
		require.Equal(t, before, tmds.ReadStats().Sleeps)
	}
	inBubbles(t, func(t *testing.T, st style, s side) {
		var empty Deque[int]
		run(t, func(ctx context.Context) error {
			_, err := st.take(ctx, &empty, s)
			return err
		}, func() { empty.PushBack(1) })

		full := filled(600, 600)
		run(t, func(ctx context.Context) error { return st.put(ctx, full, s, 1) }, func() { full.PopFront() })
	})
}

func TestOneCommitServesManyWaiters(t *testing.T) {
	inBubbles(t, func(t *testing.T, st style, s side) {
		var d Deque[int]
		var takers sync.WaitGroup
		got := make([]int, 200)
		for i := range got {
			takers.Go(func() { got[i], _ = st.take(t.Context(), &d, s) })
		}
		synctest.Wait()
		want := filled(0, len(got)).slice()
		inTx(t, func(tx tmds.Tx) {
			for _, v := range want {
				d.In(tx).PushBack(v)
			}
		})
		takers.Wait()
		require.ElementsMatch(t, want, got)
	})
}

func TestWokenWaiterPassesItsTurnOn(t *testing.T) {
	var never tmds.Var[bool]
	for name, decline := range map[string]func(tmds.Tx) error{
		"error": func(tmds.Tx) error { return errUndo },
		"panic": func(tmds.Tx) error { panic(errUndo) },
		"retry": func(tx tmds.Tx) error {
			if !never.In(tx).Load() {
				tx.Retry()
			}
			return nil
		},
	} {
		t.Run(name, func(t *testing.T) {
			inBubbles(t, func(t *testing.T, st style, s side) {
				var d Deque[int]
				go func() {
					defer func() { _ = recover() }()
					_ = tmds.AtomicallyContext(t.Context(), func(tx tmds.Tx) error {
						d.In(tx).TakeFront()
						return decline(tx)
					})
				}()
				synctest.Wait()
				time.AfterFunc(time.Second, func() { d.PushBack(7) })
				v, err := st.take(t.Context(), &d, s)
				require.NoError(t, err)
				require.Equal(t, 7, v)
			})
		})
	}
}

func TestWaiterForTwoLetsOthersTakeOne(t *testing.T) {
	inBubbles(t, func(t *testing.T, st style, s side) {
		var d Deque[int]
		pair := make(chan [2]int)
		go func() {
			var got [2]int
			inTx(t, func(tx tmds.Tx) { got = [2]int{d.In(tx).TakeFront(), d.In(tx).TakeFront()} })
			pair <- got
		}()
		synctest.Wait()
		time.AfterFunc(time.Second, func() { d.PushBack(1) })
		v, _ := st.take(t.Context(), &d, s)
		require.Equal(t, 1, v)
		d.PushBack(2)
		synctest.Wait()
		d.PushBack(3)
		require.Equal(t, [2]int{2, 3}, <-pair)
	})
}

func TestOrElseWakesOnAnyDeque(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var in [3]Deque[int]
		out := filled(1, 1)
		chosen := make(chan int)
		choose := func() {
			var got int
			var branches []func(tmds.Tx) error
			for i := range in {
				branches = append(branches, func(tx tmds.Tx) error {
					got = in[i].In(tx).TakeFront()
					return nil
				})
			}
			branches = append(branches, func(tx tmds.Tx) error {
				in[0].In(tx).PushBack(-1) // undone while out is full
				out.In(tx).PushBack(0)
				got = len(in)
				return nil
			})
			inTx(t, func(tx tmds.Tx) { assert.NoError(t, tx.OrElse(branches...)) })
			chosen <- got
		}
		for range len(in) + 1 {
			go choose()
		}
		for _, i := range []int{2, 0, 1} {
			synctest.Wait()
			in[i].PushBack(i)
			require.Equal(t, i, <-chosen)
		}
		synctest.Wait()
		require.Zero(t, in[0].Len())
		out.PopFront()
		require.Equal(t, len(in), <-chosen)
		require.Equal(t, []int{-1}, in[0].slice())
	})
}

func TestRetryWakesOnWhatWasRead(t *testing.T) {
	tiny.use(t)
	for name, ready := range map[string]func(TxDeque[int], int) bool{
		"Len":  func(d TxDeque[int], n int) bool { return d.Len() > n },
		"At":   func(d TxDeque[int], n int) bool { _, ok := d.At(n); return ok },
		"Back": func(d TxDeque[int], _ int) bool { v, _ := d.Back(); return v == -1 },
		"All":  func(d TxDeque[int], _ int) bool { return slices.Contains(slices.Collect(d.All()), -1) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				for n := range 5 * narrow { // from the zero Deque, across borders and a new index
					d := filled(0, n)
					time.AfterFunc(time.Second, func() { d.PushBack(-1) })
					inTx(t, func(tx tmds.Tx) {
						if !ready(d.In(tx), n) {
							tx.Retry()
						}
					})
					require.Equal(t, n+1, d.Len())
				}
			})
		})
	}
}

func TestEndedContextChangesNothing(t *testing.T) {
	inBubbles(t, func(t *testing.T, st style, s side) {
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		d := filled(0, 2)
		v, err := st.take(ctx, d, s)
		require.ErrorIs(t, err, context.Canceled)
		require.Zero(t, v)
		require.ErrorIs(t, st.put(ctx, d, s, 7), context.Canceled)
		require.Equal(t, []int{0, 1}, d.slice())
	})
}

func TestDeadlineEndsAWait(t *testing.T) {
	inBubbles(t, func(t *testing.T, st style, s side) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		empty, full := New[int](), filled(1, 1)
		go func() { assert.ErrorIs(t, st.put(ctx, full, s, 7), context.DeadlineExceeded) }()
		_, err := st.take(ctx, empty, s)
		require.ErrorIs(t, err, context.DeadlineExceeded)
		synctest.Wait()

		empty.PushBack(7)
		full.PopFront()
		synctest.Wait()
		require.Equal(t, []int{1, 0}, []int{empty.Len(), full.Len()})
	})
}

func TestContextEndsAWaitForIrrevocably(t *testing.T) {
	d := filled(0, 2)
	require.NoError(t, tmds.Irrevocably(func(tmds.Tx) error {
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Millisecond)
		defer cancel()
		var callers sync.WaitGroup
		callers.Go(func() { assert.ErrorIs(t, d.PutBack(ctx, 7), context.DeadlineExceeded) })
		callers.Go(func() {
			v, err := d.TakeBack(ctx)
			assert.ErrorIs(t, err, context.DeadlineExceeded)
			assert.Zero(t, v)
		})
		callers.Wait()
		return nil
	}))
	require.Equal(t, []int{0, 1}, d.slice())
}

func TestCancellingTheFirstInLineLosesNoElement(t *testing.T) {
	inBubbles(t, func(t *testing.T, st style, s side) {
		var d Deque[int]
		for range scaled(500) {
			ctx, cancel := context.WithCancel(t.Context())
			first, second := make(chan error), make(chan error)
			go func() { _, err := st.take(ctx, &d, s); first <- err }()
			synctest.Wait()
			go func() { _, err := st.take(t.Context(), &d, s); second <- err }()
			synctest.Wait()

			go cancel()
			d.PushBack(1)
			if <-first == nil {
				d.PushBack(2)
			}
			require.NoError(t, <-second)
			require.Zero(t, d.Len())
		}
	})
}

func TestPipelineOfCapacityOne(t *testing.T) {
	const stages = 4
	for _, workers := range []int{1, 3} {
		inBubbles(t, func(t *testing.T, st style, s side) {
			ctx := t.Context()
			var pipes [stages + 1]*Deque[int]
			for i := range pipes {
				pipes[i] = NewBounded[int](1)
			}
			for i := range stages * workers {
				from, to := pipes[i%stages], pipes[i%stages+1]
				go func() {
					for ctx.Err() == nil {
						if i%2 == 0 {
							_ = tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
								to.In(tx).PushBack(from.In(tx).TakeFront())
								return nil
							})
						} else if v, err := st.take(ctx, from, s); err == nil {
							_ = st.put(ctx, to, s.other(), v)
						}
					}
				}()
			}
			want := filled(0, scaled(500)).slice()
			go func() {
				for _, v := range want {
					assert.NoError(t, st.put(ctx, pipes[0], s, v))
				}
			}()
			got := make([]int, len(want))
			for i := range got {
				got[i], _ = st.take(ctx, pipes[stages], s)
			}
			if workers > 1 {
				slices.Sort(got)
			}
			require.Equal(t, want, got)
		})
	}
}

// scaled returns how many rounds to run of a test that should ideally run n.
func scaled(n int) int {
	if testing.Short() {
		return n / 10
	}
	return n
}

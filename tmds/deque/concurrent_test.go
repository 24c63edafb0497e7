package deque

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// runs returns how often a transaction runs if meddle comes between its body and its first commit.
func runs(t *testing.T, body func(tmds.Tx), meddle func()) (n int) {
	inTx(t, func(tx tmds.Tx) {
		body(tx)
		if n++; n == 1 {
			meddle()
		}
	})
	return n
}

func TestEndsApartDoNotConflict(t *testing.T) {
	// Each end moves by more than a chunk, from every place in a chunk, round the index.
	const length, moves = 700, 70
	push := func(d methods[int], s side) { pushAt(d, s, 1) }
	pop := func(d methods[int], s side) { popAt(d, s) }
	ops := [2]func(methods[int], side){push, pop}
	repeat := func(op int, d methods[int], s side) {
		for range moves {
			ops[op](d, s)
		}
	}
	for _, limit := range []int{0, 1000, 1 << 30} {
		for s := range side(2) {
			// Having been full must leave no trace.
			d := filled(limit, 1000)
			for d.Len() > length {
				d.PopFront()
			}
			for round := range scaled(1100) {
				mine, theirs := round&1, round>>1&1
				n := runs(t, func(tx tmds.Tx) { repeat(mine, d.In(tx), s) }, func() { repeat(theirs, d, s.other()) })
				require.Equal(t, 1, n, "bound %d, side %d, round %d", limit, s, round)
				repeat(1-mine, d, s)
				repeat(1-theirs, d, s.other())
				d.PushBack(1)
				d.PopFront()
			}
			require.NoError(t, d.check())
		}
	}
}

func TestGrowthDoesNotRerunATake(t *testing.T) {
	tiny.use(t)
	d := filled(0, 500)
	require.Equal(t, 1, runs(t, func(tx tmds.Tx) {
		for range 200 {
			d.In(tx).TakeFront()
		}
	}, func() {
		for i := range 5000 {
			d.PushBack(500 + i)
		}
	}))
	require.Equal(t, filled(0, 5500).slice()[200:], d.slice())
	require.NoError(t, d.check())

	// The new index has the chunks that the transaction emptied, until it is replaced.
	for d.Len() > 0 {
		d.PopFront()
	}
	require.NoError(t, d.checkTrimmed())
}

// Every pair of moves at the two ends, one inside the other, must act as if in sequence.
func TestEndsThatMeetStayExact(t *testing.T) {
	tiny.use(t)
	move := func(d methods[int], s side, n int) (change int) {
		for ; n > 0 && tryPushAt(d, s, 1); n-- {
			change++
		}
		for ; n < 0; n++ {
			if _, ok := popAt(d, s); ok {
				change--
			}
		}
		return change
	}
	amounts := []int{-30, -2*narrow - 1, -narrow, -1, 1, narrow, 2*narrow + 1, 30}
	for limit := 1; limit <= 9*narrow; limit += 1 + limit/8 {
		for length := range limit + 1 {
			for i := range 2 * len(amounts) * len(amounts) {
				s, mine, theirs := side(i%2), amounts[i/2%len(amounts)], amounts[i/2/len(amounts)]
				if testing.Short() && (i+length)%11 != 0 {
					continue
				}
				d := filled(limit, length)
				var a, b int
				runs(t, func(tx tmds.Tx) { a = move(d.In(tx), s, mine) }, func() { b = move(d, s.other(), theirs) })
				between := min(max(length+theirs, 0), limit)
				after := min(max(between+mine, 0), limit)
				if err := d.check(); err != nil || b != between-length || a != after-between || d.Len() != after {
					t.Fatalf("%d of %d, moved by %d inside %d at side %d: changes %d and %d, length %d, check %v",
						length, limit, theirs, mine, s, b, a, d.Len(), err)
				}
			}
		}
	}
}

func TestClearRerunsWhoeverUsedTheDeque(t *testing.T) {
	d := filled(0, 500)
	require.Equal(t, 2, runs(t, func(tx tmds.Tx) { d.In(tx).PushBack(7) }, d.Clear))
	require.Equal(t, []int{7}, d.slice())
}

// A call is one operation of a history, and its result.
type call struct {
	op    string
	side  side
	arg   int
	value int
	ok    bool
}

func (c *call) run(d methods[int]) {
	switch c.op {
	case "push":
		c.ok = tryPushAt(d, c.side, c.arg)
	case "pop":
		c.value, c.ok = popAt(d, c.side)
	case "at":
		c.value, c.ok = d.At(c.arg)
	case "len":
		c.value = d.Len()
	case "clear":
		d.Clear()
	}
}

func sequential(limit int, start []int) porcupine.Model {
	return porcupine.Model{
		Init:  func() any { return start },
		Equal: func(a, b any) bool { return slices.Equal(a.([]int), b.([]int)) },
		Step: func(state, input, _ any) (bool, any) {
			elems, c := state.([]int), input.(call)
			i := c.arg
			switch c.op {
			case "push":
				if len(elems) == limit {
					return !c.ok, elems
				}
				return c.ok, slices.Insert(slices.Clone(elems), int(c.side)*len(elems), c.arg)
			case "len":
				return c.value == len(elems), elems
			case "clear":
				return true, []int{}
			case "pop":
				i = int(c.side) * (len(elems) - 1)
			}
			if i < 0 || i >= len(elems) {
				return !c.ok && c.value == 0, elems
			}
			legal := c.ok && c.value == elems[i]
			if c.op == "pop" {
				elems = slices.Delete(slices.Clone(elems), i, i+1)
			}
			return legal, elems
		},
	}
}

func TestLinearizable(t *testing.T) {
	tiny.use(t)
	const goroutines, calls = 3, 150
	ops := []string{"push", "push", "push", "push", "pop", "pop", "pop", "at", "len"}
	for round := range scaled(300) {
		limit := 1 + round%14
		d := filled(limit, limit/2)
		model := sequential(limit, d.slice())
		history := make([]porcupine.Operation, goroutines*calls)
		var clock, started atomic.Int64
		var wg sync.WaitGroup
		for g := range goroutines {
			wg.Go(func() {
				for started.Add(1); started.Load() < goroutines; {
					runtime.Gosched()
				}
				for i := g * calls; i < (g+1)*calls; i++ {
					c := call{op: ops[rand.IntN(len(ops))], side: side(rand.IntN(2)), arg: 100 + i}
					if c.op == "at" {
						c.arg = rand.IntN(limit)
					} else if i%50 == 49 {
						c.op = "clear"
					}
					begin := clock.Add(1)
					if rand.IntN(3) == 0 {
						inTx(t, func(tx tmds.Tx) { c.run(d.In(tx)) })
					} else {
						c.run(d)
					}
					history[i] = porcupine.Operation{ClientId: g, Input: c, Call: begin, Return: clock.Add(1)}
				}
			})
		}
		wg.Wait()
		require.True(t, porcupine.CheckOperations(model, history), "bound %d: %+v", limit, history)
		require.NoError(t, d.check())
	}
	wrong := porcupine.Operation{Input: call{op: "pop", side: back, value: 1, ok: true}, Return: 1}
	require.False(t, porcupine.CheckOperations(sequential(2, []int{1, 2}), []porcupine.Operation{wrong}))
}

func TestProducersAndConsumers(t *testing.T) {
	const pairs = 4
	eachLayout(t, func(t *testing.T) {
		for _, limit := range []int{0, 5, 512} {
			d, n := bounded(limit), scaled(5000)
			seen := make([]atomic.Int32, pairs*n)
			var wg sync.WaitGroup
			for g := range pairs {
				st := styles[g%len(styles)]
				wg.Go(func() {
					for i := range n {
						assert.NoError(t, st.put(t.Context(), d, back, g*n+i))
					}
				})
				wg.Go(func() {
					var next [pairs]int
					for range n {
						v, _ := st.take(t.Context(), d, front)
						if seen[v].Add(1) != 1 || v < next[v/n] {
							t.Errorf("%d came twice or out of order", v)
						}
						next[v/n] = v
					}
				})
			}
			wg.Wait()
			require.Zero(t, d.Len())
			require.NoError(t, d.check())
		}
	})
}

// While the deque grows and drains at both ends, it always holds consecutive
// numbers. Whoever reads more than one element must see that.
func TestReadersSeeOneState(t *testing.T) {
	consecutive := func(d methods[int]) error {
		var n, next int
		for v := range d.All() {
			if n++; n > 1 && v != next {
				return fmt.Errorf("element %d is %d, not %d", n, v, next)
			}
			next = v + 1
		}
		if view, ok := d.(TxDeque[int]); ok {
			if v, _ := view.At(n / 2); view.Len() != n || v != next-n+n/2 {
				return fmt.Errorf("%d elements end before %d, yet Len is %d and the middle %d", n, next, view.Len(), v)
			}
		}
		return nil
	}
	eachLayout(t, func(t *testing.T) {
		d := filled(0, 1)
		var stop atomic.Bool
		var writers sync.WaitGroup
		writers.Go(func() {
			for next := 1; !stop.Load(); next++ {
				for d.Len() > 3*maxCopied {
					for range 3 * maxCopied {
						d.PopFront()
					}
				}
				d.PushBack(next)
			}
		})
		defer writers.Wait()
		defer stop.Store(true)
		inView := func(tx tmds.Tx) error {
			assert.NoError(t, consecutive(d.In(tx))) // in attempts that will run again too
			return nil
		}
		for range scaled(200) {
			require.NoError(t, consecutive(d))
			require.NoError(t, tmds.Snapshot(inView))
			require.NoError(t, tmds.Atomically(inView))
		}
	})
}

// This is mostly for the race detector, which must not see the reads that are checked afterwards.
func TestReadsBesideAWriterOfTheSameChunk(t *testing.T) {
	d := filled(0, 2)
	var writer sync.WaitGroup
	defer writer.Wait()
	writer.Go(func() {
		for range 200 {
			inTx(t, func(tx tmds.Tx) { d.In(tx).PushBack(d.In(tx).TakeBack()) })
			runtime.Gosched()
		}
	})
	for range 200 {
		first, _ := d.Front()
		last, _ := d.Back()
		require.Equal(t, []int{0, 1}, []int{first, last})
		require.Equal(t, []int{1, 0}, slices.Collect(d.Backward()))
		runtime.Gosched()
	}
}

package deque

import (
	"context"
	"encoding/json"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// The tests here follow each operation on a whole deque by each other, under every kind of reader and waiter.

// contents is the model of a deque.
type contents struct {
	elements []int
	closed   bool
}

func contentsOf(d *Deque[int]) contents { return contents{d.slice(), d.Closed()} }

// An upheaval changes a deque, and its model, as a whole.
type upheaval func(t *testing.T, d *Deque[int], c *contents)

func decoding(elements ...int) upheaval {
	elements = append([]int{}, elements...)
	return func(t *testing.T, d *Deque[int], c *contents) {
		data, err := json.Marshal(elements)
		require.NoError(t, err)
		if c.closed && len(elements) > 0 {
			require.ErrorIs(t, d.UnmarshalJSON(data), ErrClosed)
			return
		}
		require.NoError(t, d.UnmarshalJSON(data))
		c.elements = elements
	}
}

const upheavalBound = 20

var upheavals = map[string]upheaval{
	"Clear": func(_ *testing.T, d *Deque[int], c *contents) {
		d.Clear()
		c.elements = []int{}
	},
	"Close": func(_ *testing.T, d *Deque[int], c *contents) {
		d.Close()
		c.closed = true
	},
	"Clone": func(t *testing.T, d *Deque[int], c *contents) {
		clone := d.Clone()
		require.Equal(t, *c, contentsOf(clone))
		clone.PopFront()
		clone.Clear()
		clone.Close()
	},
	"refill": func(t *testing.T, d *Deque[int], c *contents) {
		if c.closed {
			return
		}
		tmds.Do(func(tx tmds.Tx) {
			d.In(tx).Clear()
			for _, v := range c.elements {
				assert.True(t, d.In(tx).TryPushBack(v))
			}
		})
	},
	"decode none": decoding(),
	"decode few":  decoding(7, 8),
	"decode full": decoding(slices.Repeat([]int{9}, upheavalBound)...),
}

// eachTwoUpheavals runs test on a deque of n elements, for every two upheavals.
func eachTwoUpheavals(t *testing.T, n int, test func(t *testing.T, d *Deque[int], c *contents, both []upheaval)) {
	tiny.use(t)
	for firstName, first := range upheavals {
		for secondName, second := range upheavals {
			t.Run(firstName+"/"+secondName, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					d := filled(upheavalBound, n)
					c := contentsOf(d)
					test(t, d, &c, []upheaval{first, second})
					require.Equal(t, c, contentsOf(d))
					require.NoError(t, d.check())
				})
			})
		}
	}
}

func TestUpheavalsUnderReaders(t *testing.T) {
	eachTwoUpheavals(t, upheavalBound, func(t *testing.T, d *Deque[int], c *contents, both []upheaval) {
		before, clone, snap := *c, d.Clone(), tmds.OpenSnapshot()
		defer snap.Close()
		var walked []int
		for v := range d.All() {
			if len(walked)%10 == 0 {
				both[len(walked)/10](t, d, c)
			}
			walked = append(walked, v)
		}
		require.Equal(t, before.elements, walked)
		require.Equal(t, before, contentsOf(clone))
		require.NoError(t, snap.View(func(tx tmds.Tx) error {
			assert.Equal(t, before, contents{slices.Collect(d.In(tx).All()), d.In(tx).Closed()})
			return nil
		}))
	})
}

// upheaveUnder makes each upheaval while wait sleeps. wait has to return as soon as the model's
// settle reports true, which also makes the move in the model, and not before.
func upheaveUnder(t *testing.T, d *Deque[int], c *contents, both []upheaval, wait func(context.Context) error, settle func() bool) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	done := make(chan error, 1)
	go func() { done <- wait(ctx) }()
	synctest.Wait()
	for i, upheave := range both {
		require.Empty(t, done)
		upheave(t, d, c)
		synctest.Wait()
		if !c.closed && !settle() {
			continue
		}
		require.Len(t, done, 1, "lost wake-up")
		require.Equal(t, map[bool]error{true: ErrClosed}[c.closed], <-done)
		for _, upheave := range both[i+1:] {
			upheave(t, d, c)
		}
		return
	}
	cancel()
	require.ErrorIs(t, <-done, context.Canceled)
}

func TestUpheavalsUnderATaker(t *testing.T) {
	for name, take := range map[string]func(context.Context, *Deque[int]) (int, error){
		"direct": func(ctx context.Context, d *Deque[int]) (int, error) { return d.TakeFront(ctx) },
		"Tx": func(ctx context.Context, d *Deque[int]) (int, error) {
			return tmds.ResultContext(ctx, func(tx tmds.Tx) (int, error) { return d.In(tx).TakeFront(), nil })
		},
	} {
		t.Run(name, func(t *testing.T) {
			eachTwoUpheavals(t, 0, func(t *testing.T, d *Deque[int], c *contents, both []upheaval) {
				var got, want int
				upheaveUnder(t, d, c, both, func(ctx context.Context) (err error) {
					got, err = take(ctx, d)
					return err
				}, func() bool {
					if len(c.elements) == 0 {
						return false
					}
					want, c.elements = c.elements[0], c.elements[1:]
					return true
				})
				require.Equal(t, want, got)
			})
		})
	}
}

func TestUpheavalsUnderAPutter(t *testing.T) {
	for name, put := range map[string]func(context.Context, *Deque[int]) error{
		"direct": func(ctx context.Context, d *Deque[int]) error { return d.PutBack(ctx, -1) },
		"Tx": func(ctx context.Context, d *Deque[int]) error {
			return tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
				d.In(tx).PushBack(-1)
				return nil
			})
		},
	} {
		t.Run(name, func(t *testing.T) {
			eachTwoUpheavals(t, upheavalBound, func(t *testing.T, d *Deque[int], c *contents, both []upheaval) {
				upheaveUnder(t, d, c, both, func(ctx context.Context) error { return put(ctx, d) }, func() bool {
					if len(c.elements) == upheavalBound {
						return false
					}
					c.elements = slices.Concat(c.elements, []int{-1})
					return true
				})
			})
		})
	}
}

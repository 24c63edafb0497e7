package stack

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
)

type slot = tmds.Slot[value]

// The stack moves in the callback, or else wherever the commit outgrows it. With a comparator that
// is while the edits of the earlier entries, which point into the stack, wait for the later ones.
func TestEntries(t *testing.T) {
	for _, moves := range []string{"by itself", "in the callback", "in a comparator"} {
		h, b, s, r := hashmap.New[string, value](), btree.New[string, value](), skiplist.New[string, value](), rbtree.New[string, value]()
		ran := false
		if moves == "in a comparator" {
			compare := func(a, b string) int {
				if ran {
					move()
				}
				return strings.Compare(a, b)
			}
			s, r = skiplist.NewFunc[string, value](compare), rbtree.NewFunc[string, value](compare)
		}
		var v tmds.Var[value]
		atEachDepth(func(n int, digits []byte) {
			ran = false
			err := tmds.Compute4(h.Entry(string(digits)), b.Entry(string(digits)), s.Entry(string(digits)), r.Entry(string(digits)),
				func(in, _, _, _ slot) (_, _, _, _ slot, _ error) {
					if moves == "in the callback" {
						move()
					}
					ran = true
					out := in.With(value{&n, []int{n}, func() int { return n }, [2]int{n, n}})
					return out, out, out, out, nil
				})
			assert.NoError(t, err)
		})
		atEachDepth(func(n int, digits []byte) {
			err := tmds.Compute2(h.Entry(string(digits)), v.Entry(), func(in, _ slot) (_, _ slot, _ error) {
				return in.With(value{&n, []int{n}, func() int { return n }, [2]int{n, n}}), in, nil
			})
			assert.NoError(t, err)
		})
		assert.True(t, v.Load().is(depths-1), moves)
		atEachDepth(func(n int, digits []byte) {
			w, x, y, z := tmds.Load4(h.Entry(string(digits)), b.Entry(string(digits)), s.Entry(string(digits)), r.Entry(string(digits)))
			assert.True(t, w.Value().is(n) && x.Value().is(n) && y.Value().is(n) && z.Value().is(n), moves)
		})
		for _, m := range []tmds.Map[string, value]{h, b, s, r} {
			checkAll(t, m, depths)
		}
	}
}

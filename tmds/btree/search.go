package btree

import (
	"math/bits"
	"strings"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/container/order"
)

// search returns how many of the first size keys in view are less than key, and whether
// the next one equals it. It gives up if view proves invalid. If it does not, the caller
// has yet to validate view: until then the answer is some position in a node and no more.
func search[K, X any](o *order.Order[K], view engine.View[node[K, X]], size int, key K) (i int, found, ok bool) {
	n := view.Ptr()
	if o.IsInteger() {
		rank := o.Rank(key)
		i = n.countBelow(o, rank)
		return i, i < size && o.Rank(engine.Peek(&n.entries[i].key)) == rank, true
	}
	for end := size; i < end; {
		mid := int(uint(i+end) / 2)
		probe := engine.Peek(&n.entries[mid].key)
		if !view.Valid() { // probe may be torn
			return 0, false, false
		}
		var c int
		if o.Kind == order.String { // spares a call
			c = strings.Compare(order.As[string](&probe), order.As[string](&key))
		} else {
			c = o.Compare(probe, key)
		}
		switch {
		case c < 0:
			i = mid + 1
		case c > 0:
			end = mid
		default:
			return mid, true, true
		}
	}
	return i, false, true
}

// countBelow returns how many keys of n, which are integers, rank below rank. Vacant
// keys never do. It peeks, and its result is at most slots whatever it sees.
//
// A binary search would wait for six loads in turn, and mispredict every other one. This
// has no branch and waits twice: for the keys that part nine runs of six, then for a run.
func (n *node[K, X]) countBelow(o *order.Order[K], rank uint64) int {
	tally := func(count uint64, e *entry[K, X]) uint64 {
		_, below := bits.Sub64(o.Rank(engine.Peek(&e.key)), rank, 0)
		count, _ = bits.Add64(count, 0, below)
		return count
	}
	e := &n.entries
	var i uint64
	if engine.Peek(&n.size) > 6 { // a top node is often smaller
		i = tally(0, &e[6])
		i = tally(i, &e[13])
		i = tally(i, &e[20])
		i = tally(i, &e[27])
		i = tally(i, &e[34])
		i = tally(i, &e[41])
		i = tally(i, &e[48])
		i = tally(i, &e[55])
		i *= 7
	}
	run := (*[6]entry[K, X])(e[i : i+6])
	i = tally(i, &run[0])
	i = tally(i, &run[1])
	i = tally(i, &run[2])
	i = tally(i, &run[3])
	i = tally(i, &run[4])
	i = tally(i, &run[5])
	return int(i)
}

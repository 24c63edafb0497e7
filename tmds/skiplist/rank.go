package skiplist

import (
	"encoding/binary"
	"math"
	"unsafe"

	"github.com/go-tmds/stm/internal/container/order"
)

// lastRank is the rank of the end of a level. Keys may have it too.
const lastRank = math.MaxUint64

// rankOf sums up a key in a number. Equal keys have equal ranks, and a lower rank
// means a lower key. If exact, equal ranks also mean equal keys.
func rankOf[K any](o *order.Order[K], key K) (rank uint64, exact bool) {
	switch o.Kind {
	case order.Integer:
		return o.Rank(key), true
	case order.Float:
		if unsafe.Sizeof(key) == 4 {
			return floatRank(float64(order.As[float32](&key))), true
		}
		return floatRank(order.As[float64](&key)), true
	case order.String:
		var prefix [8]byte
		copy(prefix[:], order.As[string](&key))
		return binary.BigEndian.Uint64(prefix[:]), false
	default:
		return 0, false
	}
}

// floatRank orders as cmp.Compare does: NaNs equal and first, and zeros equal.
func floatRank(f float64) uint64 {
	const sign = 1 << 63
	switch {
	case math.IsNaN(f):
		return 0
	case f < 0:
		return ^math.Float64bits(f)
	default:
		return math.Float64bits(f) | sign
	}
}

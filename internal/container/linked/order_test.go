package linked

import (
	"cmp"
	"math"
	"reflect"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"
)

func requireRanksAgree[K cmp.Ordered](t *testing.T, a, b K) {
	o := naturalOrder(keysOf{reflect.TypeFor[K]()})
	if ra, rb := o.Rank(unsafe.Pointer(&a)), o.Rank(unsafe.Pointer(&b)); o.Exact() || ra != rb {
		require.Equal(t, cmp.Compare(a, b), cmp.Compare(ra, rb), "%T: %v and %v", a, a, b)
	}
}

func FuzzRanks(f *testing.F) {
	floats := []float64{math.NaN(), math.Inf(-1), -1, -5e-324, math.Copysign(0, -1), 0, 5e-324, math.Inf(1)}
	words := []string{"", "\x00", "a", "a\x00", "abcdefgh", "abcdefghi", "b", "\xff\xff\xff\xff\xff\xff\xff\xff"}
	integers := []int64{math.MinInt64, math.MinInt32, math.MinInt16, -128, -1, 0, 127, math.MaxInt64}
	for i := range floats {
		for j := range i + 1 {
			f.Add(floats[i], floats[j], words[i], words[j], integers[i], integers[j])
		}
	}
	f.Fuzz(func(t *testing.T, x, y float64, a, b string, i, j int64) {
		requireRanksAgree(t, x, y)
		requireRanksAgree(t, float32(x), float32(y))
		requireRanksAgree(t, a, b)
		requireRanksAgree(t, i, j)
		requireRanksAgree(t, int32(i), int32(j))
		requireRanksAgree(t, int16(i), int16(j))
		requireRanksAgree(t, int8(i), int8(j))
		requireRanksAgree(t, uint64(i), uint64(j))
		requireRanksAgree(t, uint8(i), uint8(j))
	})
}

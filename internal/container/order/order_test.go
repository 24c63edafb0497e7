package order

import (
	"cmp"
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// requireOrder requires the keys of each group to be equal, and less than those of later groups.
func requireOrder[K any](t *testing.T, groups ...[]K) {
	t.Helper()
	compare, err := Natural(reflect.TypeFor[K]())
	require.NoError(t, err)
	for i, left := range groups {
		for j, right := range groups {
			for _, a := range left {
				for _, b := range right {
					got := cmp.Compare(compare(pointer(&a), pointer(&b)), 0)
					require.Equal(t, cmp.Compare(i, j), got, "%T: %v and %v", a, a, b)
				}
			}
		}
	}
	requireRanksAgree(t, groups)
}

// requireRanksAgree checks the ranks of each run of groups, without a prefix and with its own.
func requireRanksAgree[K any](t *testing.T, groups [][]K) {
	t.Helper()
	p := MustPartsOf(reflect.TypeFor[K]())
	if !p.Ranked() {
		return
	}
	for first := range groups {
		for last := first; last < len(groups); last++ {
			for _, shared := range []Prefix{0, p.Shared(pointer(&groups[first][0]), pointer(&groups[last][0]))} {
				var previous uint64
				for _, group := range groups[first : last+1] {
					rank := p.Rank(pointer(&group[0]), shared)
					require.GreaterOrEqual(t, rank, previous, "%v after a prefix of %#x", group[0], shared)
					for _, key := range group {
						require.Equal(t, rank, p.Rank(pointer(&key), shared), "%v and %v", key, group[0])
					}
					previous = rank
				}
			}
		}
	}
}

func TestRanksTellNeighboursApart(t *testing.T) {
	type key struct {
		user string
		id   [16]byte
		at   time.Time
	}
	p, now := MustPartsOf(reflect.TypeFor[key]()), time.Now()
	for _, pair := range [][2]key{
		{{user: "a long shared prefix, 1"}, {user: "a long shared prefix, 2"}},
		{{id: [16]byte{15: 1}}, {id: [16]byte{15: 2}}},
		{{at: now}, {at: now.Add(1)}},
	} {
		a, b := pointer(&pair[0]), pointer(&pair[1])
		shared := p.Shared(a, b)
		assert.Less(t, p.Rank(a, shared), p.Rank(b, shared), pair)
	}
}

func requireAscending[K any](t *testing.T, keys ...K) {
	t.Helper()
	groups := make([][]K, len(keys))
	for i := range keys {
		groups[i] = keys[i : i+1]
	}
	requireOrder(t, groups...)
}

// allocations returns those of one comparison.
func allocations[K any](a, b K) float64 {
	compare, _ := Natural(reflect.TypeFor[K]())
	return testing.AllocsPerRun(10, func() { compare(pointer(&a), pointer(&b)) })
}

type integer interface {
	~int | ~int8 | ~int16 | ~int32 | ~int64 | ~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~uintptr
}

func requireInteger[K integer](t *testing.T, greatest K) {
	t.Helper()
	least := greatest + 1 // wraps
	requireAscending(t, least, least+1, 2, greatest/2, greatest/2+1, greatest-1, greatest)
}

func TestIntegers(t *testing.T) {
	type named int16
	requireInteger[int](t, math.MaxInt)
	requireInteger[int8](t, math.MaxInt8)
	requireInteger[named](t, math.MaxInt16)
	requireInteger[int32](t, math.MaxInt32)
	requireInteger[int64](t, math.MaxInt64)
	requireInteger[uint](t, math.MaxUint)
	requireInteger[uint8](t, math.MaxUint8)
	requireInteger[uint16](t, math.MaxUint16)
	requireInteger[uint32](t, math.MaxUint32)
	requireInteger[uint64](t, math.MaxUint64)
	requireInteger(t, ^uintptr(0))
}

func requireFloat[K ~float32 | ~float64](t *testing.T) {
	t.Helper()
	nan, inf, zero := K(math.NaN()), K(math.Inf(1)), K(0)
	requireOrder(t, []K{nan, -nan}, []K{-inf}, []K{-1.5}, []K{-zero, zero}, []K{1e-30}, []K{2}, []K{inf})
}

func TestFloats(t *testing.T) {
	type named float32
	requireFloat[named](t)
	requireFloat[float64](t)
}

func TestStringsBytesAndBools(t *testing.T) {
	type (
		name string
		blob []byte
		flag bool
	)
	requireAscending[name](t, "", "\x00", "a", "ab", "abcdefgh", "abcdefgh\x00", "abcdefghi", "b", "\xff")
	requireOrder(t, []blob{nil, {}}, []blob{{0}}, []blob{{1}, blob{1, 2}[:1]}, []blob{{1, 0}}, []blob{{255}})
	requireAscending(t, [3]byte{}, [3]byte{2: 1}, [3]byte{1: 1}, [3]byte{255})
	requireAscending(t, [16]byte{}, [16]byte{15: 1}, [16]byte{8: 1}, [16]byte{7: 255}, [16]byte{128})
	requireAscending[flag](t, false, true)
}

func TestOneInstantIsOneKey(t *testing.T) {
	now := time.Now()
	same := []time.Time{now, now.Round(0), now.UTC(), now.In(time.FixedZone("", 3600)), time.Unix(0, now.UnixNano())}
	groups := [][]time.Time{
		{time.Unix(math.MinInt64, 0)}, {{}}, {time.Unix(-1e10, 5)}, {time.Unix(-1, 999999999)}, {time.Unix(0, 0)},
		{now.Add(-1)}, same, {now.Add(1)}, {now.Add(time.Second)},
		{now.AddDate(500, 0, 0)}, {now.AddDate(500, 0, 0).Add(1)}, {time.Unix(math.MaxInt64-unixEpoch, 999999999)},
	}
	requireOrder(t, groups...)

	type defined time.Time
	type embedding struct {
		time.Time
		n int
	}
	requireOrder(t, []defined{defined(now), defined(now.UTC())}, []defined{defined(now.Add(1))})
	requireOrder(t, []embedding{{now, 1}, {now.UTC(), 1}}, []embedding{{now, 2}}, []embedding{{now.Add(1), 0}})
}

func TestArraysAndStructs(t *testing.T) {
	type inner struct {
		on bool
		at time.Time
	}
	type key struct {
		User  string
		_     [0]func()
		pairs [2]inner
		_     int
		id    [2]byte
		n     int8
	}
	late := time.Unix(1, 0)
	keys := []key{
		{n: -1}, {}, {id: [2]byte{1: 1}, n: -1}, {pairs: [2]inner{1: {at: late}}}, {pairs: [2]inner{1: {on: true}}},
		{pairs: [2]inner{{at: late}}}, {User: "a", n: -1}, {User: "a"}, {User: "ab"},
	}
	requireAscending(t, keys...)
	assert.Zero(t, allocations(keys[1], keys[1]))
	requireAscending(t, [2]int{-1, 5}, [2]int{0, -5}, [2]int{0, 0})
	requireOrder(t, []struct{}{{}, {}})
	requireOrder(t, [][0]byte{{}, {}})
}

func TestTheErrorNamesTheField(t *testing.T) {
	type owner struct{ Tags []string }
	type key struct {
		ID     int
		Owners [2]owner
	}
	for typ, want := range map[reflect.Type]string{
		reflect.TypeFor[key]():        "order.key has no natural order, because its field Owners[0].Tags ([]string) has none",
		reflect.TypeFor[[2]*int]():    "[2]*int has no natural order, because its element [0] (*int) has none",
		reflect.TypeFor[any]():        "interface {} has no natural order",
		reflect.TypeFor[complex64]():  "complex64 has no natural order",
		reflect.TypeFor[*time.Time](): "*time.Time has no natural order",
	} {
		compare, err := Natural(typ)
		assert.EqualError(t, err, want)
		assert.Nil(t, compare)
	}
	assert.PanicsWithValue(t,
		"tmds: the key type []int has no natural order; give it a method Compare([]int) int, or make the map with NewFunc",
		func() { MustPartsOf(reflect.TypeFor[[]int]()) })
}

func TestATypeIsWorkedOutOnce(t *testing.T) {
	typ := reflect.TypeFor[struct{ a, b string }]()
	assert.Same(t, MustPartsOf(typ), MustPartsOf(typ))
	assert.Zero(t, testing.AllocsPerRun(10, func() { _, _ = Natural(typ) }))
}

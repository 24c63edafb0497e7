package table

import (
	"fmt"
	"math"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

func TestLoopBodyMayWrite(t *testing.T) {
	const n = 150
	t.Run("stored again", func(t *testing.T) {
		bothWays(t, numbered(n), func(t *testing.T, w writer, byGroup reader) {
			yielded := 0
			for r := range byGroup.Lookup("g") {
				w.Delete(r.ID)
				require.NoError(t, w.Store(r))
				yielded++
				require.LessOrEqual(t, yielded, n)
			}
			require.Equal(t, n, yielded)
		})
	})
	t.Run("others deleted", func(t *testing.T) {
		bothWays(t, numbered(n), func(t *testing.T, w writer, byGroup reader) {
			yielded := 0
			for range byGroup.Backward() {
				yielded++
				for r := range w.All() {
					require.True(t, w.Contains(r.ID))
					w.Delete(r.ID)
				}
			}
			require.Equal(t, []int{1, 0}, []int{yielded, w.Len()})
		})
	})
	t.Run("others replaced", func(t *testing.T) {
		bothWays(t, numbered(6), func(t *testing.T, w writer, _ reader) {
			version := 0
			for r := range w.All() {
				require.Equal(t, version, r.Version)
				version++
				for _, other := range numbered(6) {
					other.Version = version
					require.NoError(t, w.Store(other))
				}
			}
			require.Equal(t, 6, version)
		})
	})
}

func TestOrderOfEqualKeysIsStable(t *testing.T) {
	bothWays(t, numbered(60), func(t *testing.T, w writer, byGroup reader) {
		before := slices.Collect(byGroup.Lookup("g"))
		for _, r := range numbered(120) { // replaces half, and inserts as many
			require.NoError(t, w.Store(r))
		}
		after := slices.DeleteFunc(slices.Collect(byGroup.Lookup("g")), func(r item) bool { return r.Code >= "0060" })
		require.Equal(t, before, after)
	})
}

func TestRowChangedInPlaceLeavesNothingBehind(t *testing.T) {
	table := New(func(r *item) any { return r.ID })
	byGroup := NewIndex(table, func(r *item) string { return r.Group })
	byTag := NewMultiIndex(table, func(r *item) []string { return r.Tags })
	r := &item{ID: 1, Group: "a", Tags: []string{"y", "x", "y"}}
	require.NoError(t, table.Store(r))
	require.Equal(t, []string{"y", "x", "y"}, r.Tags, "the index sorts a copy")

	r.Group, r.Tags[1] = "b", "z"
	require.NoError(t, table.Store(r))
	require.Equal(t, []string{"b"}, keysOf(byGroup.All()))
	require.Equal(t, []string{"y", "z"}, keysOf(byTag.All()))

	r.ID, r.Group, r.Tags[0] = 2, "c", "w"
	table.Delete(1)
	require.Zero(t, table.Len()+entriesOf(&byGroup.index).Len()+entriesOf(&byTag.index).Len())
}

func TestIndexesKeepNoDeletedRowAlive(t *testing.T) {
	table := New(func(r *item) any { return r.ID })
	NewIndex(table, func(r *item) string { return r.Group })
	var rows []weak.Pointer[item]
	for _, r := range numbered(600) {
		require.NoError(t, table.Store(&r))
		rows = append(rows, weak.Make(&r))
	}
	for i := 0; i < len(rows); i += 2 {
		table.Delete(id(i))
	}
	runtime.GC()
	for i, r := range rows {
		require.Equal(t, i%2 == 0, r.Value() == nil, i)
	}
	runtime.KeepAlive(table)
}

// ascending checks that each of values, as a key, sorts before the next and unpacks as it was.
func ascending[T any](t *testing.T, values ...T) {
	f, compare := naturalOrder(reflect.TypeFor[T]().Kind())
	for i, v := range values {
		assert.Equal(t, fmt.Sprint(v), fmt.Sprint(unpack[T](f, pack(f, v))))
		assert.Zero(t, compare(entry{key: pack(f, v)}, entry{key: pack(f, v)}))
		if i > 0 {
			assert.Negative(t, compare(entry{pack(f, values[i-1]), 1}, entry{pack(f, v), 0}), "%T %[1]v", v)
		}
	}
}

func TestNaturalOrders(t *testing.T) {
	ascending(t, math.MinInt, -1, 0, math.MaxInt)
	ascending[int8](t, math.MinInt8, -1, 0, math.MaxInt8)
	ascending[int16](t, math.MinInt16, -1, 0, 1<<8, math.MaxInt16)
	ascending[otherInt32](t, math.MinInt32, -1, 0, 1<<16, math.MaxInt32)
	ascending[int64](t, math.MinInt64, -1, 0, 1<<32, math.MaxInt64)
	ascending[uint](t, 0, 1, math.MaxUint)
	ascending[uintptr](t, 0, 1, math.MaxUint)
	ascending[uint8](t, 0, 1, math.MaxUint8)
	ascending[uint16](t, 0, 1, 1<<8, math.MaxUint16)
	ascending[uint32](t, 0, 1, 1<<16, math.MaxUint32)
	ascending[uint64](t, 0, 1, 1<<32, math.MaxUint64)
	ascending(t, float32(math.NaN()), -2, -1, 0, 0.5)
	ascending(t, math.NaN(), math.Inf(-1), -2, -1, 0, 0.5)
	long := strings.Repeat("c", longText)
	ascending(t, "", "\x00", "a", "a\x00", "ab", "abcdefg", "abcdefgz", "abcdefh", "abcdeg", "b",
		long[1:], long, long+"c", long[1:]+"d", "d", "\xff")
}

func TestFloatKeys(t *testing.T) {
	self := func(f float64) float64 { return f }
	table := New(self)
	x := NewIndex(table, self)
	for _, f := range []float64{1, 0, math.NaN(), math.Copysign(0, -1), math.NaN()} {
		require.NoError(t, table.Store(f))
	}
	require.Equal(t, "[NaN NaN -0 1]", fmt.Sprint(keysOf(x.All())))
	require.Len(t, slices.Collect(x.Lookup(math.NaN())), 2)
	require.False(t, table.Contains(math.NaN()))
	require.NoError(t, table.store.check())
}

// overruled has a Compare method, but its underlying type is ordered.
type overruled string

func (overruled) Compare(overruled) int { panic("not to be called") }

func TestKeysSortAsInAZeroMap(t *testing.T) {
	f := newFixture(t, item{ID: 1, Code: "b", Version: 2}, item{ID: 2, Code: "a", Version: 1})
	require.Equal(t, []overruled{"a", "b"}, keysOf(NewIndex(f.Table, func(r item) overruled { return overruled(r.Code) }).All()))

	byTime, err := NewUniqueIndex(f.Table, func(r item) time.Time { return time.Unix(int64(r.Version), 0).UTC() })
	require.NoError(t, err)
	require.Equal(t, []time.Time{time.Unix(2, 0).UTC(), time.Unix(1, 0).UTC()}, keysOf(byTime.Backward()))
	r, _ := byTime.Load(time.Unix(2, 0).In(time.FixedZone("elsewhere", 3600)))
	require.Equal(t, 1, r.ID)
	require.ErrorContains(t, f.Store(item{ID: 3, Version: 1}), "1970-01-01 00:00:01")
}

func TestComposesWithAVar(t *testing.T) {
	f := newFixture(t, item{ID: 1, Code: "taken"})
	var stored tmds.Var[int]
	add := func(r item) error {
		return tmds.Atomically(func(tx tmds.Tx) error {
			stored.In(tx).Update(func(n int) int { return n + 1 })
			return f.In(tx).Store(r)
		})
	}
	require.NoError(t, add(item{ID: 2, Code: "free"}))
	require.ErrorIs(t, add(item{ID: 3, Code: "taken"}), ErrDuplicate)
	require.Equal(t, []int{1, 2}, []int{stored.Load(), f.Len()})
}

func TestDirectLoadsAndLoopsDoNotAllocate(t *testing.T) {
	f := newFixture(t, item{ID: "a", Group: "g"})
	const runs = 10
	seen := 0
	require.Zero(t, testing.AllocsPerRun(runs-1, func() {
		for r := range f.byGroup.Lookup("g") {
			if f.Contains(r.ID) {
				seen++
			}
		}
		for range f.byGroup.Between("a", "z") {
			seen++
		}
	}))
	require.Equal(t, 2*runs, seen)
}

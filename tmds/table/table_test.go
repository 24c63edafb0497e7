package table

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"
	"unsafe"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

func TestLoopBodyMayWrite(t *testing.T) {
	const n = 150
	t.Run("stored again", func(t *testing.T) {
		bothWays(t, numbered(n), func(t *testing.T, w anyTable, byGroup anyIndex) {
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
		bothWays(t, numbered(n), func(t *testing.T, w anyTable, byGroup anyIndex) {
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
		bothWays(t, numbered(6), func(t *testing.T, w anyTable, _ anyIndex) {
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
	bothWays(t, numbered(60), func(t *testing.T, w anyTable, byGroup anyIndex) {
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
	kt, err := newKeyType((*T)(nil))
	require.NoError(t, err)
	for i, v := range values {
		assert.Equal(t, fmt.Sprint(v), fmt.Sprint(unpack[T](&kt, pack(&kt, v))))
		assert.Zero(t, kt.compare(pack(&kt, v), kt.detach(pack(&kt, v))))
		if i > 0 {
			assert.Negative(t, kt.compare(pack(&kt, values[i-1]), pack(&kt, v)), "%T %[1]v", v)
			assert.Positive(t, kt.compare(pack(&kt, v), pack(&kt, values[i-1])), "%T %[1]v", v)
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
	ascending(t, false, true)
	ascending(t, nil, []byte{0}, []byte("abcdefghi"), []byte("abcdefghj"), []byte{0xff})
	ascending(t, [16]byte{}, [16]byte{15: 1}, [16]byte{7: 1}, [16]byte{0xff})
	ascending(t, time.Time{}, time.Unix(-1, 0), time.Unix(0, 0), time.Unix(0, 1), time.Unix(1<<40, 0))
	type compound struct {
		user string
		at   time.Time
	}
	ascending(t, compound{"a", time.Unix(2, 0).UTC()}, compound{"b", time.Time{}}, compound{"b", time.Unix(1, 0).UTC()})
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
		for range f.byGroup.Keys() {
			seen++
		}
	}))
	require.Equal(t, 3*runs, seen)
}

// One instant is one key, whether it came from the clock, with a monotonic reading, or from a decoder.
func TestTimeKeysAreInstants(t *testing.T) {
	type lease struct {
		id int
		at time.Time
	}
	table := New(func(l lease) int { return l.id })
	byTime := NewIndex(table, func(l lease) time.Time { return l.at })
	deadline := time.Now().Add(time.Minute).Round(0)
	for i := range 300 {
		now := time.Now()
		at := []time.Time{now.Add(deadline.Sub(now)), deadline, deadline.UTC()}[i%3]
		require.NoError(t, table.Store(lease{i % 100, at}))
	}
	require.Equal(t, 100, byTime.Count(deadline))
	require.Len(t, slices.Collect(byTime.Keys()), 1)
	for at, l := range byTime.All() {
		require.Equal(t, l.at, at, "a row comes with its own key")
		table.Delete(l.id)
	}
	require.Zero(t, entriesOf(&byTime.index).Len())
}

func TestPrimaryKeysThatTheOrderTies(t *testing.T) {
	self := func(at time.Time) time.Time { return at }
	table := New(self)
	x := NewIndex(table, func(time.Time) bool { return true })
	at := time.Unix(1, 0)
	for _, row := range []time.Time{at.Add(1), at, at.UTC(), at.In(time.FixedZone("", 1)), at.Add(-1)} {
		require.NoError(t, table.Store(row))
	}
	rows := slices.Collect(x.Lookup(true))
	require.Len(t, rows, 5)
	require.True(t, slices.IsSortedFunc(rows, time.Time.Compare))
	for i, row := range rows {
		require.Len(t, keysOf(x.After(true, row)), 4-i)
	}
	require.NoError(t, table.store.check())
}

func TestCompareValuesTiesOnlyEquals(t *testing.T) {
	type fields struct {
		a, _ int
		b    any
	}
	values := []any{
		nil, 1, 2, uint(1), uint(2), otherInt32(1), int32(1), 0.0, 1.5, 1i, 2i, 1 + 1i, "a", "b", false, true, new(int), new(int),
		make(chan int), make(chan int), [2]any{1, nil}, [2]any{1, 2}, fields{a: 1}, fields{a: 2}, fields{a: 1, b: 1},
	}
	compare := func(a, b any) int { return compareValues(reflect.ValueOf(&a).Elem(), reflect.ValueOf(&b).Elem()) }
	slices.SortFunc(values, compare)
	for i, a := range values {
		for j, b := range values {
			assert.Equal(t, cmp.Compare(i, j), compare(a, b), "%#v, %#v", a, b)
		}
	}
	assert.Zero(t, compare(0.0, math.Copysign(0, -1)))
}

func TestPrimaryKeyWithANilInterface(t *testing.T) {
	type primary struct {
		n   int
		err error
	}
	table := New(func(k primary) primary { return k })
	x := NewIndex(table, func(k primary) int { return k.n })
	require.NoError(t, table.Store(primary{n: 1, err: nil}))
	require.True(t, table.Contains(primary{n: 1}))
	require.Empty(t, keysOf(x.After(1, primary{n: 1})))
}

func TestKeysKeepNoReplacedRowAlive(t *testing.T) {
	type document struct {
		text string
		data []byte
	}
	table := New(func(d document) string { return d.text[:8] })
	NewIndex(table, func(d document) string { return d.text[1:9] })
	NewIndex(table, func(d document) []byte { return d.data[:8] })
	NewMultiIndex(table, func(d document) []string { return []string{d.text[:0], d.text[:2]} })
	var old []weak.Pointer[byte]
	for i := range 200 {
		text := fmt.Sprintf("%01000d", 0)
		d := document{fmt.Sprintf("%08d", i) + text, []byte(text)}
		require.NoError(t, table.Store(d))
		old = append(old, weak.Make(unsafe.StringData(d.text)), weak.Make(&d.data[0]))
		require.NoError(t, table.Store(document{strings.Clone(d.text[:9]), slices.Clone(d.data[:8])}))
	}
	runtime.GC()
	for i, p := range old {
		require.Nil(t, p.Value(), i)
	}
	require.NoError(t, table.store.check())
}

func TestSliceKeyChangedInPlaceLeavesNothingBehind(t *testing.T) {
	type blob struct{ data []byte }
	table := New(func(blob) int { return 0 })
	x := NewIndex(table, func(b blob) []byte { return b.data })
	b := blob{[]byte("a")}
	require.NoError(t, table.Store(b))
	require.NoError(t, table.Store(b))
	b.data[0] = 'b'
	table.Delete(0)
	require.Zero(t, entriesOf(&x.index).Len())
}

func TestComparatorDecidesWhatIsEqual(t *testing.T) {
	f := newFixture(t, item{ID: 1, Code: "b"}, item{ID: 2, Code: "C"}, item{ID: 3, Code: "a"})
	x, err := AddIndex(f.Table, IndexSpec[string, item]{
		Key: always(itemCode), Unique: true,
		Compare: func(a, b string) int { return strings.Compare(strings.ToLower(a), strings.ToLower(b)) },
	})
	require.NoError(t, err)
	require.ErrorIs(t, f.Store(item{ID: 4, Code: "B"}), ErrDuplicate)
	require.NoError(t, f.Store(item{ID: 1, Code: "B"}))
	require.Equal(t, []string{"a", "B", "C"}, keysOf(x.All()))

	byTags, err := AddIndex(f.Table, IndexSpec[[]string, item]{Key: always(itemTags), Compare: slices.Compare[[]string]})
	require.NoError(t, err, "a comparator needs no natural order")
	require.Equal(t, 3, byTags.Count(nil))
}

func TestUpdateBetweenShiftsUniqueKeys(t *testing.T) {
	f := newFixture(t)
	for n := range 100 {
		require.NoError(t, f.Store(item{ID: id(n), Code: fmt.Sprint(n), Version: n}))
	}
	byPosition, err := NewUniqueIndex(f.Table, func(r item) int { return r.Version })
	require.NoError(t, err)
	raise := func(r item) item {
		r.Version++
		return r
	}
	unchanged(t, f, func() {
		n, err := byPosition.UpdateBetween(0, 50, raise)
		require.Equal(t, []any{0, &DuplicateError{"index 4", 50}}, []any{n, err})
	})
	n, err := byPosition.UpdateBetween(0, 1000, raise)
	require.NoError(t, err)
	require.Equal(t, []int{100, 100}, []int{n, byPosition.CountBetween(1, 101)})
}

func TestKeysSkipsRows(t *testing.T) {
	table, comparisons := New(itemCode), 0
	x, err := AddIndex(table, IndexSpec[string, item]{Key: always(itemGroup), Compare: func(a, b string) int {
		comparisons++
		return strings.Compare(a, b)
	}})
	require.NoError(t, err)
	for i, r := range numbered(3000) {
		r.Group = fmt.Sprint("group ", i%3)
		require.NoError(t, table.Store(r))
	}
	comparisons = 0
	require.Equal(t, []string{"group 0", "group 1", "group 2"}, slices.Collect(x.Keys()))
	require.Less(t, comparisons, 100)
}

package order

import (
	"cmp"
	"net/netip"
	"os/exec"
	"reflect"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type version[T cmp.Ordered] struct{ major, minor T }

func (v version[T]) Compare(w version[T]) int {
	return cmp.Or(cmp.Compare(w.major, v.major), cmp.Compare(w.minor, v.minor)) // the newest first
}

type job struct{ priority int }

func (j *job) Compare(k *job) int { return k.priority - j.priority }

type ranked interface{ Compare(ranked) int }

type grade int

func (g grade) Compare(other ranked) int { return int(g - other.(grade)) }

type backward int

func (a backward) Compare(b backward) int { return int(b - a) }

type latestFirst time.Time

func (a latestFirst) Compare(b latestFirst) int { return time.Time(b).Compare(time.Time(a)) }

type trueFirst bool

func (a trueFirst) Compare(b trueFirst) int {
	rank := map[trueFirst]int{false: 1}
	return rank[a] - rank[b]
}

// requireByMethod tries K as a key, and as a field of one.
func requireByMethod[K any](t *testing.T, low, high K) {
	t.Helper()
	require.True(t, MustPartsOf(reflect.TypeFor[K]()).IsMethod())
	require.Negative(t, Method[K]()(low, high))
	requireAscending(t, low, high)
	type key struct {
		before bool
		field  K
		after  int
	}
	require.False(t, MustPartsOf(reflect.TypeFor[key]()).IsMethod())
	requireAscending(t, key{false, low, 1}, key{false, low, 2}, key{false, high, 0}, key{true, low, 0})
}

func TestCompareMethods(t *testing.T) {
	requireByMethod(t, netip.MustParseAddr("192.0.2.9"), netip.MustParseAddr("192.0.2.10"))
	requireByMethod(t, version[string]{"b", "a"}, version[string]{"a", "z"})
	requireByMethod(t, version[int8]{0, 1}, version[int8]{0, -1})
	requireByMethod(t, version[float32]{1, 2}, version[float32]{1, 1})
	requireByMethod(t, &job{2}, &job{1})
	requireByMethod[ranked](t, grade(1), grade(2))
	requireByMethod(t, latestFirst(time.Unix(2, 0)), latestFirst(time.Unix(1, 0)))
	requireByMethod[trueFirst](t, true, false)
}

func TestMethodsThatDoNotDecide(t *testing.T) {
	requireAscending[backward](t, -1, 0, 1) // its underlying type is ordered
	requireAscending(t, job{1}, job{2})     // the method is the pointer's
	type embedding struct{ version[int] }   // the method takes the field, which it still orders
	assert.False(t, MustPartsOf(reflect.TypeFor[embedding]()).IsMethod())
	requireAscending(t, embedding{version[int]{2, 0}}, embedding{version[int]{1, 0}})

	_, err := Natural(reflect.TypeFor[interface{ Compare(int) int }]())
	assert.Error(t, err)
}

// A spy's Compare notes what it was given, once it has had its stack moved and scanned.
type spy[T any] struct{ value T }

var spied struct {
	on   bool
	a, b any
}

func (a spy[T]) Compare(b spy[T]) int {
	if spied.on {
		growStack(200)
		runtime.GC()
		spied.a, spied.b = a.value, b.value
	}
	return -7
}

func growStack(depth int) byte {
	var frame [1024]byte
	if depth > 0 {
		frame[depth] = growStack(depth - 1)
	}
	return frame[depth/2]
}

func requirePassed[T any](t *testing.T, direct bool, a, b T) {
	t.Helper()
	x, y := spy[T]{a}, spy[T]{b}
	for _, caller := range []func(reflect.Type) func(a, b pointer) int{methodCaller, callByReflection} {
		sign := make(chan int)
		spied.on = true
		go func() { sign <- caller(reflect.TypeOf(x))(pointer(&x), pointer(&y)) }() // on a small stack
		require.Equal(t, -7, <-sign)
		require.Equal(t, []any{a, b}, []any{spied.a, spied.b})
		spied.on = false
	}
	if direct && knownConvention {
		require.Zero(t, allocations(x, y), "%T", a)
	}
}

func TestAMethodGetsItsArguments(t *testing.T) {
	type mixed struct {
		a int8
		f float32
		b uint16
		s string
		c complex64
		d [1]int32
		_ [0]int
		g float64
		p *int
	}
	type full struct {
		list []int
		s    string
		v    any
		on   bool
	}
	type overfull struct {
		full
		n int
	}
	type withArray struct {
		on    bool
		names [2]string
		f     float64
	}
	requirePassed(t, true, struct{}{}, struct{}{})
	requirePassed(t, true, [0]int{}, [0]int{})
	requirePassed(t, true, [2]struct{}{}, [2]struct{}{})
	requirePassed(t, true, mixed{a: 1}, mixed{a: -1, f: 2.5, b: 65535, s: "s", c: 3 + 4i, d: [1]int32{-5}, g: -6.5, p: new(int)})
	requirePassed(t, true, full{}, full{[]int{1, 2}, "s", 3.5, true})
	requirePassed(t, true, map[int]int{1: 2}, map[int]int{3: 4})
	requirePassed(t, true, [3]byte{1, 2, 3}, [3]byte{4, 5, 6})
	requirePassed(t, true, [128]byte{127: 1}, [128]byte{0: 2, 127: 3})
	requirePassed(t, true, withArray{}, withArray{true, [2]string{"a", "b"}, 1.5})
	requirePassed(t, false, overfull{}, overfull{full{[]int{1}, "s", 2, true}, 3})
	requirePassed(t, false, [129]byte{128: 1}, [129]byte{128: 2})
}

// A test binary cannot show this: it uses text/template, for which the linker keeps every method.
func TestTheLinkerKeepsCompareAndNoOtherMethod(t *testing.T) {
	if testing.Short() {
		t.Skip("builds a program")
	}
	program := t.TempDir() + "/unused.exe"
	out, err := exec.Command("go", "build", "-o", program, "./testdata/unused").CombinedOutput()
	require.NoError(t, err, "%s", out)
	out, err = exec.Command(program).CombinedOutput()
	require.NoError(t, err, "%s", out)
	assert.Equal(t, "5 4 3 2\n", string(out))

	symbols, err := exec.Command("go", "tool", "nm", program).Output()
	require.NoError(t, err)
	assert.Contains(t, string(symbols), "main.key.Compare")
	assert.NotContains(t, string(symbols), "main.key.Unused")
}

package order

import (
	"cmp"
	"net/netip"
	"os/exec"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type version[T cmp.Ordered] struct{ major, minor T }

func (v version[T]) Compare(w version[T]) int {
	return cmp.Or(cmp.Compare(v.major, w.major), cmp.Compare(v.minor, w.minor))
}

type job struct{ priority int }

func (j *job) Compare(k *job) int { return j.priority - k.priority }

type ranked interface{ Compare(ranked) int }

type grade int

func (g grade) Compare(other ranked) int { return int(g - other.(grade)) }

type backward int

func (a backward) Compare(b backward) int { return int(b - a) }

func requireByMethod[K any](t *testing.T, low, high K) {
	t.Helper()
	o := Of[K](nil)
	require.Equal(t, Custom, o.Kind)
	require.Negative(t, o.Compare(low, high))
	require.Positive(t, o.Compare(high, low))
	require.Zero(t, o.Compare(low, low))
	require.Zero(t, testing.AllocsPerRun(10, func() { o.Compare(low, high) }), "allocations for a %T", low)
}

func TestCompareMethods(t *testing.T) {
	requireByMethod(t, time.Unix(1, 0), time.Unix(1, 1).UTC())
	requireByMethod(t, netip.MustParseAddr("192.0.2.9"), netip.MustParseAddr("192.0.2.10"))
	requireByMethod(t, version[string]{"a", "z"}, version[string]{"b", "a"})
	requireByMethod(t, &job{1}, &job{2})
	requireByMethod[ranked](t, grade(1), grade(2))
	require.Zero(t, testing.AllocsPerRun(10, func() { Of[time.Time](nil) }), "each read of an empty map does this")
}

func TestAnOrderedUnderlyingTypeOverridesTheMethod(t *testing.T) {
	requireNatural[backward](t, Integer, -1, 0, 1)
}

func TestOtherCompareMethodsGiveNoOrder(t *testing.T) {
	for name, of := range map[string]func(){
		"promoted from a field":     func() { Of[struct{ time.Time }](nil) },
		"of the pointer":            func() { Of[job](nil) },
		"of the element":            func() { Of[*time.Time](nil) },
		"of an interface, for some": func() { Of[interface{ Compare(int) int }](nil) },
	} {
		func() {
			defer func() { assert.True(t, IsMissing(recover()), name) }()
			of()
		}()
	}
}

func BenchmarkCompareMethod(b *testing.B) {
	early, late := time.Unix(1, 0), time.Unix(2, 0)
	for name, o := range map[string]Order[time.Time]{"found": Of[time.Time](nil), "given": Of(time.Time.Compare)} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				o.Compare(early, late)
			}
		})
	}
}

// A test binary cannot show this: it uses text/template, for which the linker keeps every method.
func TestTheLinkerKeepsCompare(t *testing.T) {
	if testing.Short() {
		t.Skip("builds a program")
	}
	out, err := exec.Command("go", "run", "./testdata/unused").CombinedOutput()
	require.NoError(t, err, "%s", out)
	require.Equal(t, "5", string(out))
}

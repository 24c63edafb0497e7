package overlay

import (
	"go/parser"
	"go/token"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestInstrumentKeepsLinesInPlace(t *testing.T) {
	o, err := New()
	require.NoError(t, err)
	require.NoError(t, o.Instrument())
	for file, text := range o.files {
		_, err := parser.ParseFile(token.NewFileSet(), file, text, parser.SkipObjectResolution)
		require.NoError(t, err)
		if original, err := os.ReadFile(o.path(file)); err == nil {
			body, _, _ := strings.Cut(text, "\nvar _ = sched.Yield")
			require.Equal(t, strings.Count(string(original), "\n"), strings.Count(body, "\n"), file)
		}
	}
}

func TestInstrumentNoticesARuleThatNoLongerMatches(t *testing.T) {
	o, err := New()
	require.NoError(t, err)
	o.files[park+"park.go"] = "package park\n"
	require.ErrorContains(t, o.Instrument(), "nothing matches")
}

func TestPlant(t *testing.T) {
	const text = "package p\n\nconst c = 3\n\nfunc f() {\n\tg(1, 2)\n}\n"
	o := &Overlay{t.TempDir(), map[string]string{"p.go": text}}
	for from, want := range map[string]string{"4": "0 times", "\n\n": "2 times", "3": "not within a function"} {
		require.ErrorContains(t, o.Plant([]Mistake{{"m", "p.go", from, ""}}), want)
	}
	require.ErrorIs(t, o.Plant([]Mistake{{File: "q.go"}}), os.ErrNotExist)

	require.ErrorContains(t, o.Plant([]Mistake{{"m", "p.go:g", "1", ""}}), "0 times")
	require.ErrorContains(t, o.Plant([]Mistake{{"m", "p.go:f", "3", ""}}), "0 times")

	require.NoError(t, o.Plant([]Mistake{{"a", "p.go", "1", "0"}, {"b", "p.go:f", "2", "0"}}))
	require.Equal(t, `package p const c = 3 func f() { if sched.Planted == "b" { g(1, 0) return } `+
		`if sched.Planted == "a" { g(0, 2) return } g(1, 2) }`, strings.Join(strings.Fields(o.files["p.go"]), " "))
}

func TestReplace(t *testing.T) {
	o := &Overlay{t.TempDir(), map[string]string{"p.go": "a b b"}}
	require.ErrorContains(t, o.Replace("p.go", "b", ""), "2 times")
	require.ErrorContains(t, o.Replace("p.go", "c", ""), "0 times")
	require.ErrorIs(t, o.Replace("q.go", "a", ""), os.ErrNotExist)
	require.NoError(t, o.Replace("p.go", "a", "c"))
	require.Equal(t, "c b b", o.files["p.go"])
}

func TestNewOutsideTheCheckout(t *testing.T) {
	t.Chdir(t.TempDir())
	_, err := New()
	require.ErrorContains(t, err, "outside the tmds checkout")
}

func TestExport(t *testing.T) {
	o := &Overlay{t.TempDir(), map[string]string{"edited.go": "new"}}
	for _, file := range []string{"edited.go", "kept.go"} {
		require.NoError(t, os.WriteFile(o.path(file), []byte("old"), 0o600))
	}
	require.ErrorContains(t, o.Export(o.path("copy")), "inside the checkout")
	require.NoDirExists(t, o.path("copy"))

	exported := &Overlay{root: t.TempDir()}
	require.NoError(t, o.Export(exported.root))
	for file, want := range map[string]string{"edited.go": "new", "kept.go": "old"} {
		text, err := exported.Read(file)
		require.NoError(t, err)
		require.Equal(t, want, text)
	}
}

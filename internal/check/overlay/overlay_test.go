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
	require.NoError(t, o.Replace("internal/protocol/park/park.go", "func Receive(", "func Await("))
	require.ErrorContains(t, o.Instrument(), "nothing matches")
}

func TestReplaceNeedsOneMatch(t *testing.T) {
	o, err := New()
	require.NoError(t, err)
	require.ErrorContains(t, o.Replace("go.mod", "no such text", ""), "0 times")
	require.ErrorContains(t, o.Replace("go.mod", "github.com", ""), "not once")
	require.ErrorIs(t, o.Replace("no-such-file", "", ""), os.ErrNotExist)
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

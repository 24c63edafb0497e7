package count

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/bench/internal/count/ops"
	"github.com/go-tmds/stm/bench/internal/harness"
)

// Each operation runs on what those before it have left, so it must find its keys again.
func TestOperationsCheckWhatTheyFind(t *testing.T) {
	filled := []*ops.World{ops.NewWorld()}
	for _, op := range append(ops.All, ops.All...) {
		assert.NotPanics(t, func() { op.Repeat(filled) }, op.Name)
	}
	assert.PanicsWithValue(t, "check failed: hashmap/load of key 0", func() { ops.All[1].Repeat([]*ops.World{{}}) })
}

func TestReadDumps(t *testing.T) {
	dir := t.TempDir()
	write := func(part int, text string) {
		require.NoError(t, os.WriteFile(filepath.Join(dir, fmt.Sprint("callgrind.out.", part)), []byte(text), 0o666))
	}
	_, err := readDumps(dir)
	assert.ErrorContains(t, err, "did not count "+ops.All[0].Name)

	for part := 1; part <= 2*len(ops.All); part++ {
		write(part, fmt.Sprintf("part: %d\npositions: line\nevents: Ir\nsummary: %d\n\nfn=(1) main.mark\n0 1\n", part, 100*part*ops.Steps))
	}
	counts, err := readDumps(dir)
	require.NoError(t, err)
	require.Len(t, counts, len(ops.All))
	assert.Equal(t, []float64{200, 400, 600}, counts[:3])

	write(4, "events: Ir\n")
	_, err = readDumps(dir)
	assert.ErrorContains(t, err, ops.All[1].Name+" has no summary")
}

func TestWithoutValgrind(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	_, err := harness.Run(t.Context(), Rows(""), harness.Config{Reps: 1})
	assert.ErrorContains(t, err, "needs valgrind, which is not on the PATH")
}

func needsGo(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the go command")
	}
}

func TestProgramBuildsAndRuns(t *testing.T) {
	needsGo(t)
	program, err := library{}.build(t.TempDir())
	require.NoError(t, err)
	out, err := exec.CommandContext(t.Context(), program).CombinedOutput()
	require.NoError(t, err, "%s", out)
	symbols, err := output(".", exec.Command("go", "tool", "nm", program))
	require.NoError(t, err)
	assert.Regexp(t, `(?m) T main\.mark$`, symbols, "callgrind finds the mark by its name")
}

func TestSources(t *testing.T) {
	needsGo(t)
	checkout := t.TempDir()
	t.Chdir(checkout)
	t.Setenv("GOWORK", "off")
	version := func(source string) string {
		root, err := library{source: source}.root(t.TempDir())
		if err != nil {
			return err.Error()
		}
		text, err := os.ReadFile(filepath.Join(root, "version"))
		require.NoError(t, err)
		return string(text)
	}
	assert.Contains(t, version(""), "in a checkout of tmds")

	require.NoError(t, os.WriteFile("go.mod", []byte("module "+module+"\n"), 0o666))
	require.NoError(t, os.WriteFile("version", []byte("committed"), 0o666))
	for _, args := range [][]string{
		{"init"},
		{"add", "."},
		{"-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false", "commit", "-m", "first"},
	} {
		_, err := output(".", exec.Command("git", args...))
		require.NoError(t, err)
	}
	require.NoError(t, os.WriteFile("version", []byte("edited"), 0o666))

	assert.Equal(t, "edited", version(""))
	assert.Equal(t, "committed", version("HEAD"))
	assert.Contains(t, version("no-such-thing"), "neither a directory nor a commit")
	t.Chdir(t.TempDir())
	assert.Equal(t, "edited", version(checkout))
}

func TestWithValgrind(t *testing.T) {
	needsGo(t)
	if _, err := exec.LookPath("valgrind"); err != nil {
		t.Skip(err)
	}
	results, err := harness.Run(t.Context(), Rows(""), harness.Config{Reps: 1})
	require.NoError(t, err)
	counts := map[string]float64{}
	for _, res := range results {
		counts[res.Row] = res.Series[0].Cost
	}
	assert.IsIncreasing(t, []float64{
		10, counts["count/hashmap/load"], counts["count/hashmap/delete+insert"], counts["count/tx/move-between-hashmaps"], 100_000,
	})
}

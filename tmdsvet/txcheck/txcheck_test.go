package txcheck_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/tools/go/analysis/analysistest"
	"golang.org/x/tools/go/packages"

	"github.com/go-tmds/stm/tmdsvet/txcheck"
)

// testdata returns the directory of the test module, whose go.work builds it
// against the library in this checkout, and the environment that selects it.
func testdata(t *testing.T) (dir string, env []string) {
	t.Helper()
	dir = analysistest.TestData()
	env = append(os.Environ(), "GOWORK="+filepath.Join(dir, "go.work"))

	// analysistest turns the proxy off, so fetch the library's imports first.
	cmd := exec.Command("go", "list", "-deps", "./...")
	cmd.Dir, cmd.Env = dir, env
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", out)
	return dir, env
}

func TestDiagnostics(t *testing.T) {
	t.Parallel()
	dir, _ := testdata(t)
	analysistest.Run(t, dir, txcheck.Analyzer, "./...")
}

func TestFixes(t *testing.T) {
	t.Parallel()
	dir, _ := testdata(t)
	results := analysistest.RunWithSuggestedFixes(t, dir, txcheck.Analyzer, "./direct")
	require.Len(t, results, 1)
	for _, d := range results[0].Diagnostics {
		pos := results[0].Pass.Fset.Position(d.Pos)
		require.Equal(t, filepath.Base(pos.Filename) == "fix.go", len(d.SuggestedFixes) == 1, "%s: %s", pos, d.Message)
	}
}

func TestFixesCompile(t *testing.T) {
	t.Parallel()
	dir, env := testdata(t)
	file := filepath.Join(dir, "direct", "fix.go")
	golden, err := os.ReadFile(file + ".golden")
	require.NoError(t, err)

	config := &packages.Config{Mode: packages.LoadAllSyntax, Dir: dir, Env: env, Overlay: map[string][]byte{file: golden}}
	loaded, err := packages.Load(config, "./direct")
	require.NoError(t, err)
	require.Len(t, loaded, 1)
	require.Empty(t, loaded[0].Errors)
}

// Package doctest compiles the Go code in the README and the manual, and runs the recipes.
package doctest

import (
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const module = "github.com/go-tmds/stm/"

// imports are the packages that a page may use without saying so.
var imports = []string{
	"cmp", "context", "encoding/json", "errors", "expvar", "fmt", "io", "iter", "runtime/pprof", "slices", "strings", "sync", "time",
	module + "tmds", module + "tmds/hashmap", module + "tmds/btree", module + "tmds/deque", module + "tmds/table", module + "tmds/profile",
}

var goBlock = regexp.MustCompile("(?ms)^```go\n(.*?)^```$")

// sources returns the Go files of a page. A block that is a whole program is one, and
// the other blocks, which are top-level declarations, make up another.
func sources(page string) (files []string) {
	var code strings.Builder
	for _, block := range goBlock.FindAllStringSubmatch(page, -1) {
		if strings.HasPrefix(block[1], "package ") {
			files = append(files, block[1])
		} else {
			code.WriteString(block[1])
		}
	}
	header := "package page\n"
	for _, pkg := range imports {
		if regexp.MustCompile(`\b` + path.Base(pkg) + `\.[A-Z]`).MatchString(code.String()) {
			header += `import "` + pkg + "\"\n"
		}
	}
	return append(files, header+code.String())
}

func compile(t *testing.T, page string) (output string, err error) {
	for _, source := range sources(page) {
		file := filepath.Join(t.TempDir(), "page.go")
		require.NoError(t, os.WriteFile(file, []byte(source), 0o600))
		if out, err := exec.CommandContext(t.Context(), "go", "build", "-o", os.DevNull, file).CombinedOutput(); err != nil {
			return string(out), err
		}
	}
	return "", nil
}

func TestPagesCompile(t *testing.T) {
	for _, name := range []string{"README.md", "docs/guide.md", "docs/migrating.md", "docs/diagnosing.md", "docs/table.md"} {
		t.Run(name, func(t *testing.T) {
			page, err := os.ReadFile(filepath.Join("..", "..", "..", name))
			require.NoError(t, err)
			require.Regexp(t, goBlock, string(page))
			output, err := compile(t, string(page))
			require.NoError(t, err, output)
		})
	}
}

func TestMistakeIsCaught(t *testing.T) {
	output, err := compile(t, "```go\nvar _ = tmds.Atomicly\n```\n")
	require.Error(t, err)
	require.Contains(t, output, "undefined: tmds.Atomicly")
}

func TestRecipesWork(t *testing.T) { testPage(t, "recipes") }

func TestTableRecipesWork(t *testing.T) { testPage(t, "table") }

// testPage runs the tests in testdata that go with a page of the manual.
func testPage(t *testing.T, name string) {
	page, err := os.ReadFile(filepath.Join("..", "..", "..", "docs", name+".md"))
	require.NoError(t, err)
	tests, err := os.ReadFile(filepath.Join("testdata", name+"_test.go"))
	require.NoError(t, err)

	dir := t.TempDir()
	files := []string{filepath.Join(dir, "page.go"), filepath.Join(dir, "page_test.go")}
	require.NoError(t, os.WriteFile(files[0], []byte(sources(string(page))[0]), 0o600))
	require.NoError(t, os.WriteFile(files[1], tests, 0o600))
	output, err := exec.CommandContext(t.Context(), "go", "test", "-vet=off", files[0], files[1]).CombinedOutput()
	require.NoError(t, err, "%s", output)
}

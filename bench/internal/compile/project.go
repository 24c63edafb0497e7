package compile

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"
)

// The packages of a project. An overlay puts them in the benchmark's module, so
// that they have its dependencies and nothing is written to the checkout.
const (
	module   = "github.com/go-tmds/stm/bench"
	declarer = "sample/declarer"
	importer = "sample/importer"
	command  = "sample/command"
)

func (s source) packages() map[string]string {
	imports := `"` + strings.ReplaceAll(s.path, " ", `"; "`) + `"`
	return map[string]string{
		declarer: fmt.Sprintf(`package declarer
import (%s)
type Value struct { Name string; Count int }
var Container = %s
func Put(k string, v Value) { Container.%s }
`, imports, s.declares, s.call),
		importer: fmt.Sprintf(`package importer
import %q
func Put(k string) { v := declarer.Value{Name: k}; declarer.Container.%s }
`, module+"/"+declarer, s.call),
		command: fmt.Sprintf(`package main
import %q
func main() { importer.Put("key") }
`, module+"/"+importer),
	}
}

// A project is a subject's packages, ready to build.
type project struct {
	source
	moduleDir string
	scratch   string // holds the files
}

// measure calls f on a new project, and removes it.
func (s source) measure(f func(*project) (float64, error)) (_ float64, err error) {
	p := &project{source: s}
	if p.moduleDir, _, err = p.run("list", "-m", "-f={{.Dir}}", module); err != nil {
		return 0, fmt.Errorf("want the go command, and a working directory in a checkout of tmds: %w", err)
	}
	if p.scratch, err = os.MkdirTemp("", "tmds-compile"); err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(p.scratch)) }()

	replace := map[string]string{}
	for pkg := range s.packages() {
		replace[filepath.Join(p.moduleDir, pkg, "sample.go")] = p.file(pkg)
		if err := p.write(pkg, ""); err != nil {
			return 0, err
		}
	}
	overlay, err := json.Marshal(struct{ Replace map[string]string }{replace})
	if err != nil {
		return 0, err
	}
	if err := os.WriteFile(p.overlay(), overlay, 0o666); err != nil {
		return 0, err
	}
	return f(p)
}

func (p *project) overlay() string        { return filepath.Join(p.scratch, "overlay.json") }
func (p *project) file(pkg string) string { return filepath.Join(p.scratch, filepath.Base(pkg)+".go") }

func (p *project) write(pkg, edit string) error {
	return os.WriteFile(p.file(pkg), []byte(p.packages()[pkg]+edit), 0o666)
}

// run returns the output of the go command, and the CPU time that it and the
// tools that it started took. Windows leaves the tools out.
func (p *project) run(args ...string) (string, time.Duration, error) {
	var stderr bytes.Buffer
	cmd := exec.Command("go", args...)
	cmd.Dir, cmd.Stderr = p.moduleDir, &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", 0, fmt.Errorf("go %s: %w: %s", args[0], err, bytes.TrimSpace(stderr.Bytes()))
	}
	return strings.TrimSpace(string(out)), cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime(), nil
}

// compile brings pkg up to date, and returns the path of its archive.
func (p *project) compile(pkg string) (string, time.Duration, error) {
	return p.run("list", "-export", "-f={{.Export}}", "-overlay", p.overlay(), "./"+pkg)
}

func (p *project) rebuildSeconds(pkg string) (float64, error) {
	before, _, err := p.compile(pkg) // and with it all that it imports
	if err != nil {
		return 0, err
	}
	// The edit is one that the build cache has never seen.
	if err := p.write(pkg, fmt.Sprintf("const Edit = %q\n", rand.Text())); err != nil {
		return 0, err
	}
	after, cpu, err := p.compile(pkg)
	if err == nil && after == before {
		return 0, errors.New("check failed: the edit rebuilt nothing")
	}
	return cpu.Seconds(), err
}

var textSymbol = regexp.MustCompile(`(?m)^\s*[0-9a-f]+ [Tt] `)

func (p *project) functions() (float64, error) {
	archive, _, err := p.compile(declarer)
	if err != nil {
		return 0, err
	}
	symbols, _, err := p.run("tool", "nm", archive)
	return float64(len(textSymbol.FindAllStringIndex(symbols, -1))), err
}

func (p *project) binaryKiB() (float64, error) {
	binary := filepath.Join(p.scratch, "command.exe")
	if _, _, err := p.run("build", "-o", binary, "-overlay", p.overlay(), "./"+command); err != nil {
		return 0, err
	}
	info, err := os.Stat(binary)
	if err != nil {
		return 0, err
	}
	return float64(info.Size()) / 1024, nil
}

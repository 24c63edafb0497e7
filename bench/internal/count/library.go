package count

import (
	"archive/zip"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

const module = "github.com/go-tmds/stm"

//go:embed ops/ops.go
var opsSource string

// A library is one version of tmds.
type library struct {
	name string
	// source is a directory in a checkout, or else a commit of the checkout that holds
	// the working directory. If it is empty, it is that checkout as it stands.
	source string
}

// build compiles package ops against l, in scratch, and returns the executable.
func (l library) build(scratch string) (string, error) {
	root, err := l.root(scratch)
	if err != nil {
		return "", err
	}
	file, program := filepath.Join(scratch, "ops.go"), filepath.Join(scratch, "ops.exe")
	text := strings.Replace(opsSource, "\npackage ops\n", "\npackage main\n", 1) + "\nfunc main() { Main() }\n"
	if err := os.WriteFile(file, []byte(text), 0o666); err != nil {
		return "", err
	}
	// A file named on the command line takes its imports from the module that the go command runs in.
	// Valgrind needs only the symbols, and not every version can read Go's debugging information.
	cmd := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-w", "-o", program, file)
	cmd.Env = append(os.Environ(), "GOWORK=off")
	_, err = output(root, cmd)
	return program, err
}

// root returns the directory of l's module. A commit is unpacked in scratch.
func (l library) root(scratch string) (string, error) {
	if info, err := os.Stat(l.source); err == nil && info.IsDir() {
		return moduleRoot(l.source)
	}
	here, err := moduleRoot(".")
	if err != nil || l.source == "" {
		return here, err
	}
	archive, root := filepath.Join(scratch, "commit.zip"), filepath.Join(scratch, "commit")
	if _, err := output(here, exec.Command("git", "archive", "--output="+archive, "--end-of-options", l.source)); err != nil {
		return "", fmt.Errorf("%q is neither a directory nor a commit: %w", l.source, err)
	}
	files, err := zip.OpenReader(archive)
	if err != nil {
		return "", err
	}
	return root, errors.Join(os.CopyFS(root, files), files.Close())
}

func moduleRoot(dir string) (string, error) {
	root, err := output(dir, exec.Command("go", "list", "-m", "-f={{.Dir}}", module))
	if err != nil {
		return "", fmt.Errorf("want the go command, and %q to be in a checkout of tmds: %w", dir, err)
	}
	return root, nil
}

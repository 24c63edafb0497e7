// Package overlay builds and tests edited copies of this module's sources, through the go
// command's -overlay flag. It never writes to the checkout.
package overlay

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

// An Overlay is a set of edits. Files are named from the module's root, with slashes.
type Overlay struct {
	root  string
	files map[string]string
}

// New returns an Overlay with no edits, for the checkout that holds the working directory.
func New() (*Overlay, error) {
	dir, err := os.Getwd()
	if err != nil {
		return nil, err
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, filepath.FromSlash(hooks))); err == nil {
			return &Overlay{dir, make(map[string]string)}, nil
		}
	}
	return nil, errors.New("the working directory is outside the tmds checkout; run this inside it")
}

func (o *Overlay) path(file string) string { return filepath.Join(o.root, filepath.FromSlash(file)) }

// Read returns the text of file as edited so far.
func (o *Overlay) Read(file string) (string, error) {
	if text, ok := o.files[file]; ok {
		return text, nil
	}
	data, err := os.ReadFile(o.path(file))
	return strings.ReplaceAll(string(data), "\r\n", "\n"), err
}

// Replace puts to in the one place in file that reads from.
func (o *Overlay) Replace(file, from, to string) error {
	text, err := o.Read(file)
	if err != nil {
		return err
	}
	if n := strings.Count(text, from); n != 1 {
		return fmt.Errorf("%s has %q %d times, not once", file, from, n)
	}
	o.files[file] = strings.Replace(text, from, to, 1)
	return nil
}

// Export writes the edited module to dir, which must be empty, for tools that take no overlay.
func (o *Overlay) Export(dir string) error {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	if rel, err := filepath.Rel(o.root, dir); err == nil && filepath.IsLocal(rel) {
		return fmt.Errorf("%s is inside the checkout, which would be copied into itself", dir)
	}
	if err := os.CopyFS(dir, os.DirFS(o.root)); err != nil {
		return err
	}
	for file, text := range o.files {
		if err := os.WriteFile(filepath.Join(dir, filepath.FromSlash(file)), []byte(text), 0o600); err != nil {
			return err
		}
	}
	return nil
}

// Test runs go test with args on the edited module, and writes all it prints to out.
func (o *Overlay) Test(ctx context.Context, out io.Writer, args ...string) error {
	// Edits leave unreachable code and the like behind, which is nothing to vet.
	return o.Go(ctx, out, "test", append([]string{"-vet=off", "-count=1"}, args...)...)
}

// Go runs a go command, such as build, in the root of the edited module, and writes all it prints to out.
func (o *Overlay) Go(ctx context.Context, out io.Writer, command string, args ...string) (err error) {
	dir, err := os.MkdirTemp("", "tmds-overlay")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()

	copies := make(map[string]string)
	for file, text := range o.files {
		name := filepath.Join(dir, strconv.Itoa(len(copies))+".go")
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			return err
		}
		copies[o.path(file)] = name
	}
	index := filepath.Join(dir, "overlay.json")
	data, err := json.Marshal(struct{ Replace map[string]string }{copies})
	if err != nil {
		return err
	}
	if err := os.WriteFile(index, data, 0o600); err != nil {
		return err
	}
	cmd := exec.CommandContext(ctx, "go", append([]string{command, "-overlay", index}, args...)...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = o.root, out, out
	return cmd.Run()
}

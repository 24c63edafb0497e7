package cell

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Emulation cannot show a missing barrier, so this looks for it in the machine code. One has to
// come after the load of the payload, and before the load of the word that decides.
func TestValidationHasALoadBarrier(t *testing.T) {
	if testing.Short() {
		t.Skip("cross-compiles")
	}
	// DMB $11 is DMB ISH, and DMB $9 is DMB ISHLD.
	for arch, want := range map[string]string{
		"arm":   `MOVHU .*DMB \$11 .*LDREXD `,
		"arm64": `MOVHU .*DMB \$(9|11) .*LDAR `,
	} {
		t.Run(arch, func(t *testing.T) {
			program := filepath.Join(t.TempDir(), "validate")
			runGo(t, []string{"GOOS=linux", "GOARCH=" + arch, "GOARM=7"}, "build", "-o", program, "./testdata/validate")
			listing := runGo(t, nil, "tool", "objdump", "-s", `main\.read|protocol/|atomic\.Load|atomic\.[AX]|^arm`, program)
			assert.Regexp(t, want, inlined(functionsIn(listing), "main.read"))
		})
	}
}

func runGo(t *testing.T, env []string, args ...string) string {
	cmd := exec.Command("go", args...)
	cmd.Env = append(os.Environ(), env...)
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", out)
	return string(out)
}

// functionsIn returns the instructions of each function in a listing of go tool objdump.
func functionsIn(listing string) map[string][]string {
	functions := map[string][]string{}
	var name string
	for line := range strings.Lines(listing) {
		switch fields := strings.Fields(line); {
		case len(fields) >= 2 && fields[0] == "TEXT":
			name = fields[1]
		case len(fields) > 3: // a position, an address and the bytes come first
			functions[name] = append(functions[name], strings.Join(fields[3:], " "))
		}
	}
	return functions
}

var call = regexp.MustCompile(`^(?:CALL|JMP|BL|B) (\S+)\(SB\)$`)

// inlined returns a function's instructions, with those of its callees in place of the calls.
func inlined(functions map[string][]string, name string) string {
	var code strings.Builder
	for _, instruction := range functions[name+"(SB)"] {
		if callee := call.FindStringSubmatch(instruction); callee != nil && callee[1] != name {
			instruction = inlined(functions, callee[1])
		}
		code.WriteString(instruction + " ; ")
	}
	return code.String()
}

package ablation

import (
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEditsApply(t *testing.T) {
	for _, e := range edits {
		require.Contains(t, variants, e.subject)
		_, err := edited(e.subject)
		assert.NoError(t, err)
	}
}

// A row compares two different things only if its edits take out their technique, and no other.
func TestEditsHaveTheirEffect(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the go command")
	}
	for subject, want := range map[string]string{
		"unedited":  "elastic=true priority=true\n",
		wholePath:   "elastic=false priority=true\n",
		backoffOnly: "elastic=true priority=false\n",
	} {
		probe := filepath.Join(t.TempDir(), "probe.exe")
		require.NoError(t, variant(subject, "./bench/internal/ablation/probe").Build(t.Context(), probe))
		got, err := exec.CommandContext(t.Context(), probe).CombinedOutput()
		require.NoError(t, err, "%s", got)
		assert.Equal(t, want, string(got), subject)
	}
}

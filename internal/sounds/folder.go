package sounds

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// replace takes sounds from the WAV files in a folder. Hidden files, folders and notes are
// passed over, but a sound that would never be played is an error.
func (s *Set) replace(folder string) error {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return fmt.Errorf("sounds folder: %w", err)
	}
	fields, taken := s.named(), map[string]string{}
	for _, entry := range entries {
		path, file := filepath.Join(folder, entry.Name()), strings.ToLower(entry.Name())
		extension := filepath.Ext(file)
		name := strings.NewReplacer("_", "-", " ", "-").Replace(strings.TrimSuffix(file, extension))
		switch {
		case entry.IsDir() || strings.HasPrefix(file, "."):
		case extension != ".wav" && fields[name] != nil && isOtherAudio(extension):
			return fmt.Errorf("sound %s: only WAV files are read; convert it to %s.wav", path, name)
		case extension != ".wav":
		case fields[name] == nil:
			return fmt.Errorf("sound %s: no sound has this name; the names are %s", path, strings.Join(slices.Sorted(maps.Keys(fields)), ", "))
		case taken[name] != "":
			return fmt.Errorf("sound %s: %s replaces the same sound", path, taken[name])
		default:
			if *fields[name], err = readFile(path); err != nil {
				return fmt.Errorf("sound %s: %w", path, err)
			}
			taken[name] = path
		}
	}
	return nil
}

func isOtherAudio(extension string) bool {
	return slices.Contains([]string{".mp3", ".ogg", ".opus", ".flac", ".m4a", ".aiff", ".gsm", ".ulaw", ".alaw", ".g722", ".sln"}, extension)
}

func readFile(path string) (*Clip, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, errors.New("not a regular file")
	case info.Size() > MaxWAVBytes:
		return nil, errTooLarge
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return ReadWAV(data)
}

#!/bin/sh
# Segments a photograph and clusters a million points with the command.
# Usage: demo.sh FIEDLER PYTHON FOLDER, where PYTHON has scikit-learn, which ships the photograph.
set -eu
fiedler=$1 python=$2 folder=$3

run() {
  printf '\n$ fiedler %s\n' "$*"
  "$fiedler" "$@"
}

mkdir -p "$folder"
images=$("$python" -c 'import sklearn.datasets.images as images; print(images.__path__[0])')
cp "$images/china.jpg" "$folder/photo.jpg"
cp "$images/README.txt" "$folder/photo-licence.txt"

run cluster "$folder/photo.jpg" -k 4 --sigma 90 -o "$folder/segments.png"
run generate spiral -n 1000000 -o "$folder/spiral.npy"
run cluster "$folder/spiral.npy" -k 5 --sigma 3.5 -o "$folder/labels.npy" \
  --plot "$folder/clusters.png"

cat <<END

The pictures:
  $folder/photo.jpg      a photograph
  $folder/segments.png   its four segments, each in its mean colour
  $folder/clusters.png   a million points in five clusters
END

#!/bin/sh
# Clusters curved shapes and handwritten digits, and segments a photograph, with the command.
# Usage: demo.sh FIEDLER PYTHON FOLDER, where PYTHON has scikit-learn, which ships the last two.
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
"$python" -c 'import sys, numpy, sklearn.datasets as sets
numpy.savetxt(sys.argv[1], sets.load_digits().data, "%d", ",")' "$folder/digits.csv"

run generate shapes -n 20000 -o "$folder/shapes.csv"
run cluster "$folder/shapes.csv" -o "$folder/shape-labels.csv" --plot "$folder/clusters.png"
run cluster "$folder/digits.csv" -o "$folder/digit-labels.csv" --plot "$folder/digits.png"
run cluster "$folder/photo.jpg" -k 4 --sigma 90 -o "$folder/segments.png"

cat <<END

The pictures:
  $folder/clusters.png   curved, uneven and noisy clusters, found with no parameter
  $folder/digits.png     1,797 digits of 64 pixels (Alpaydin and Kaynak), clustered in the same way
  $folder/photo.jpg      a photograph
  $folder/segments.png   its four segments, each in its mean colour
END

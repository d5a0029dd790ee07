{ stdenv, autoreconfHook }:

stdenv.mkDerivation {
  pname = "nixbloom";
  version = builtins.head
    (builtins.match "AC_INIT[^0-9]*([0-9.]+).*" (builtins.readFile ../configure.ac));

  # Keep .git, and what a build in the tree has left, out of the store.
  src = builtins.path {
    name = "source";
    path = ../.;
    filter = path: _: builtins.match
      "[.].*|.*[.]o|nixbloom-[a-z]+|config[.].*|Makefile|autom4te.cache|result(-.*)?"
      (baseNameOf path) == null;
  };

  nativeBuildInputs = [ autoreconfHook ];
  enableParallelBuilding = true;
  # A copy of an example should outlive this package's shell.
  dontPatchShebangs = true;

  doInstallCheck = true;
  installCheckPhase = ''
    runHook preInstallCheck
    present=i9pmrzmpshapij2kin22pff6fc2adavx
    absent=00000000000000000000000000000000
    echo $present | $out/bin/nixbloom-build -p 0.01 -o bloom
    test "$($out/bin/nixbloom-test bloom $present $absent)" = $present
    runHook postInstallCheck
  '';

  meta.description = "Unix filters for the Bloom filter of a Nix binary cache";
}

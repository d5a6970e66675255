"""`ewo generate chain`"""

from ewo_cli.planning.generate.chain import ChainSettings, generate_chain

__all__ = ["ChainSettings", "generate_chain"]
